"""Unknown unions of boxes. A polytope with known normals is a box in more coordinates, one for each normal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError, unknown_name
from ..expressions.parsing import parse_expression
from ..expressions.program import Program
from ..expressions.terms import Term, dot, variable
from .priors import NO_PRIOR, Linear, Polytope, Prior, as_linear, build_prior
from .spaces import Space

FAR = 1e30  # where a side lies that a polytope does not have


@dataclass(frozen=True, eq=False)
class BoxPrior:
    """A box is a (2, axes) array: its min sides, then its max sides. Each lies between `lowest` and `highest`."""

    name: str
    lowest: Floats
    highest: Floats
    links: Polytope = ()  # ties its sides (`x_min`) to each other and to the constraint's parameters


@dataclass(frozen=True, eq=False)
class Boxes:
    """keep_out: the unsafe set is a union of open boxes. keep_in: the safe set is a union of closed ones."""

    name: str
    keep_out: bool
    space: Space
    axes: tuple[str, ...]  # the space's coordinates, then any further directions
    normals: Floats  # (axes, coordinates), unit rows
    within: Floats  # (2, axes)
    template: BoxPrior  # what is known of every box
    boxes: tuple[BoxPrior, ...] | None  # None: as few as explain the demonstrations
    min_size: float
    unseen_boxes: bool
    parameters: Mapping[str, tuple[float, float]]
    prior: Prior = NO_PRIOR  # over the parameters and `BOX.SIDE`

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of a flattened box's entries. A face is an index into these."""
        return side_names(self.axes)

    def numbered(self, count: int) -> tuple[BoxPrior, ...]:
        return tuple(replace(self.template, name=f"box_{index + 1}") for index in range(count))

    def features(self, point: Sequence[Term]) -> list[Term]:
        """A point's position along each axis."""
        return [dot(normal.tolist(), point) for normal in self.normals]

    @cached_property
    def program(self) -> Program:
        """`features` of every point, from a row of a motion."""
        return self.space.compose(self.features)


def side_names(axes: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{axis}_{end}" for end in ("min", "max") for axis in axes)


def build_boxes(name: str, spec: Mapping[str, Any], space: Space, place: str) -> Boxes:
    for coordinate in spec["within"]:
        if coordinate not in space.coordinates:
            raise unknown_name("coordinate", coordinate, space.coordinates, f"{place}.within")
    if missing := [coordinate for coordinate in space.coordinates if coordinate not in spec["within"]]:
        raise InputError(f"{place}.within: no range for {', '.join(missing)}; give [low, high] for each coordinate")
    directions = spec.get("directions", {})
    further = [_unit(key, vector, space, place) for key, vector in directions.items()]
    normals = np.vstack([np.eye(len(space.coordinates)), *further])
    low, high = np.array([spec["within"][coordinate] for coordinate in space.coordinates]).T
    within = np.array([extreme(normals * low, normals * high).sum(axis=1) for extreme in (np.minimum, np.maximum)])
    axes = (*space.coordinates, *directions)
    parameters = {key: (bounds[0], bounds[1]) for key, bounds in spec.get("parameters", {}).items()}
    if clash := set(parameters) & set(side_names(axes)):
        raise InputError(f"{place}.parameters: {clash.pop()!r} is the name of a side; choose another")
    shared = {"faces": side_names(directions or space.coordinates), **spec.get("every_box", {})}
    size = spec.get("min_size", 0.0)

    def box(box_name: str, sides: Mapping[str, Any], where: str) -> BoxPrior:
        return _box_prior(box_name, {**shared, **sides}, axes, within, tuple(parameters), size, f"{place}.{where}")

    constraint = Boxes(
        name=name,
        keep_out=spec["type"] == "keep_out",
        space=space,
        axes=axes,
        normals=normals,
        within=within,
        template=box("box", {}, "every_box"),
        boxes=None,
        min_size=size,
        unseen_boxes=spec.get("unseen_boxes", False),
        parameters=parameters,
    )
    wanted = spec.get("boxes", "auto" if constraint.keep_out else 1)
    boxes = None
    if isinstance(wanted, Mapping):
        boxes = tuple(box(key, sides or {}, f"boxes.{key}") for key, sides in wanted.items())
    elif wanted != "auto":
        boxes = constraint.numbered(wanted)
    named = [f"{each.name}.{side}" for each in boxes or () for side, far in _absent(constraint, each) if not far]
    prior = build_prior(spec.get("prior"), [*parameters, *named], f"{place}.prior")
    return replace(constraint, boxes=boxes, prior=prior)


def _absent(constraint: Boxes, box: BoxPrior) -> list[tuple[str, bool]]:
    return list(zip(constraint.sides, abs(box.lowest.ravel()) == FAR, strict=True))


def _unit(name: str, vector: Sequence[float], space: Space, place: str) -> Floats:
    length = float(np.linalg.norm(vector))
    if name in space.coordinates or len(vector) != len(space.coordinates) or length == 0:
        raise InputError(
            f"{place}.directions.{name}: give it a new name and a nonzero vector over {', '.join(space.coordinates)}"
        )
    return np.array(vector) / length


def _box_prior(
    name: str,
    spec: Mapping[str, Any],
    axes: Sequence[str],
    within: Floats,
    parameters: Sequence[str],
    min_size: float,
    place: str,
) -> BoxPrior:
    sides = side_names(axes)
    given = {side: value for side, value in spec.items() if side != "faces"}
    for side in (*spec["faces"], *given):
        if side not in sides:
            raise unknown_name("side", side, sides, place)
    present = [side for side in sides if side in spec["faces"] or side in given]
    lowest, highest = np.tile(within[0], 2), np.tile(within[1], 2)
    scope = {key: variable(key) for key in (*parameters, *present)}
    links: list[Linear] = []
    for face, side in enumerate(sides):
        value = given.get(side)
        if isinstance(value, str):
            expression = parse_expression(value, scope, f"{place}.{side}")
            if (value := expression.value) is None:
                link = as_linear(scope[side] - expression, list(scope), f"{place}.{side}")
                links += [link, -link]
        if side not in present:
            lowest[face] = highest[face] = -FAR if face < len(axes) else FAR
        elif value is not None:
            low, high = value if isinstance(value, Sequence) else (value, value)
            if low < lowest[face] or high > highest[face]:
                span = f"[{lowest[face]:g}, {highest[face]:g}]"
                raise InputError(f"{place}.{side}: {value} lies outside `within`, {span}; widen `within`")
            lowest[face], highest[face] = low, high
    box = BoxPrior(name, lowest.reshape(2, -1), highest.reshape(2, -1), tuple(links))
    for axis, room in zip(axes, box.highest[1] - box.lowest[0], strict=True):
        if room < min_size * (1 - 1e-9) or room <= 0:
            raise InputError(f"{place}: leaves {room:g} along {axis}, less than min_size ({min_size:g}); correct one")
    return box
