"""A constraint's parameters as variables, and the rows that make it allow or forbid a point.

Every form is a few groups of gaps, each affine in the parameters. A keep_out constraint allows a point if some gap of
every group is >= 0 (a group is a box, and a gap is how far outside one face the point lies). A keep_in constraint
allows it if every gap of some group is, and an inequality is one such group.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...problem.constraints.boxes import FAR, Boxes, BoxPrior
from ...problem.constraints.inequalities import Inequality
from ...problem.constraints.priors import Prior
from ...problem.definition import Unknown
from .program import Affine, Milp


@dataclass(frozen=True, eq=False)
class BoxVariables:
    constraint: Boxes
    named: Mapping[str, Affine]  # `BOX.SIDE`, and the shared parameters
    boxes: tuple[BoxPrior, ...]
    faces: tuple[Ints, ...]  # those that each box has
    sides: tuple[Affine, ...]  # where they lie

    @property
    def keep_out(self) -> bool:
        return self.constraint.keep_out

    def normals(self) -> list[Floats]:
        """For each box, (faces, axes): how each gap grows with a point's features."""
        unit = np.eye(len(self.constraint.axes))
        return [np.vstack([-unit, unit])[faces] * (1 if self.keep_out else -1) for faces in self.faces]

    def gaps(self, features: Affine | Floats) -> list[Affine]:
        """(points, axes) -> (points, faces) for each box."""
        return [
            (Affine.of(features)[:, faces % normals.shape[1]] - sides) * normals.sum(axis=1)
            for faces, sides, normals in zip(self.faces, self.sides, self.normals(), strict=True)
        ]

    def at(self, values: Floats) -> Floats:
        """(boxes, 2, axes)."""
        found = np.array([box.lowest.ravel() for box in self.boxes])
        for row, faces, sides in zip(found, self.faces, self.sides, strict=True):
            row[faces] = sides.at(values)
        return found.reshape(len(found), 2, -1)


@dataclass(frozen=True, eq=False)
class InequalityVariables:
    constraint: Inequality
    named: Mapping[str, Affine]
    parameters: Affine
    keep_out = False

    def gaps(self, features: Floats) -> list[Affine]:
        """(points, features) -> one group, (points, margins). An equality's two margins include its tolerance."""
        parts = features.reshape(len(features), len(self.constraint.slack), 1 + len(self.constraint.parameters))
        return [(self.parameters * parts[..., 1:]).sum() + (parts[..., 0] + self.constraint.slack)]

    def at(self, values: Floats) -> Floats:
        return self.parameters.at(values)


Variables = BoxVariables | InequalityVariables


def add_unknown(milp: Milp, constraint: Unknown, count: int = 1) -> Variables:
    """`count` is the number of boxes, where the problem leaves it open."""
    if isinstance(constraint, Boxes):
        variables = add_boxes(milp, constraint, constraint.boxes or constraint.numbered(count))
        require_prior(milp, constraint.prior, variables.named)
        return variables
    parameters = milp.variables((len(constraint.parameters),), *constraint.bounds)
    named = {name: parameters[index] for index, name in enumerate(constraint.parameters)}
    require_prior(milp, constraint.prior, named)
    return InequalityVariables(constraint, named, parameters)


def add_boxes(milp: Milp, constraint: Boxes, boxes: Sequence[BoxPrior]) -> BoxVariables:
    shared = {name: milp.variables((), *bounds) for name, bounds in constraint.parameters.items()}
    named, all_faces, all_sides = dict(shared), [], []
    for box in boxes:
        faces = np.flatnonzero(abs(box.lowest.ravel()) < FAR)
        sides = milp.variables(faces.shape, box.lowest.ravel()[faces], box.highest.ravel()[faces])
        own = {constraint.sides[face]: sides[index] for index, face in enumerate(faces)}
        for axis in constraint.axes:
            if f"{axis}_min" in own and f"{axis}_max" in own:
                milp.require(own[f"{axis}_max"] - own[f"{axis}_min"] - constraint.min_size)
        require_prior(milp, (box.links,), shared | own)
        named |= {f"{box.name}.{side}": variable for side, variable in own.items()}
        all_faces.append(faces)
        all_sides.append(sides)
    _order_twins(milp, constraint, boxes, all_sides)
    return BoxVariables(constraint, named, tuple(boxes), tuple(all_faces), tuple(all_sides))


def _order_twins(milp: Milp, constraint: Boxes, boxes: Sequence[BoxPrior], sides: Sequence[Affine]) -> None:
    """Sorts boxes that can trade places by their first free side, or each one's range would span them all."""
    singled_out = {name.rpartition(".")[0] for rows in constraint.prior for row in rows for name in row.coefficients}
    previous: dict[tuple[bytes, bytes, str], Affine] = {}
    for box, own in zip(boxes, sides, strict=True):
        free = np.flatnonzero(milp.least(own) < -milp.least(-own))
        if box.name not in singled_out and len(free):
            kind = (box.lowest.tobytes(), box.highest.tobytes(), repr(box.links))
            if kind in previous:
                milp.require(own[free[0]] - previous[kind])
            previous[kind] = own[free[0]]


def require_prior(milp: Milp, prior: Prior, named: Mapping[str, Affine]) -> None:
    chosen = milp.binaries((len(prior),)) if len(prior) > 1 else None
    if chosen is not None:
        milp.require(chosen.sum() - 1)
    for index, polytope in enumerate(prior):
        for row in polytope:
            value = sum((named[name] * factor for name, factor in row.coefficients.items()), Affine.of(row.constant))
            milp.require(value, when=None if chosen is None else chosen[index])


def allow(milp: Milp, keep_out: bool, gaps: Sequence[Affine]) -> list[Affine]:
    """Makes every point safe. Returns, for each group, which of its gaps are being held >= 0."""
    return (_some_of_every if keep_out else _all_of_some)(milp, gaps, Affine.of(np.ones(gaps[0].shape[0])))


def forbid(milp: Milp, keep_out: bool, gaps: Sequence[Affine]) -> Affine:
    """A binary for each point, which can be 1 only if the point is unsafe or on the boundary."""
    forbidden = milp.binaries(gaps[0].shape[:1])
    (_all_of_some if keep_out else _some_of_every)(milp, [-group for group in gaps], forbidden)
    return forbidden


def clearance(keep_out: bool, gaps: Sequence[Affine], values: Floats) -> Floats:
    """For each point under one solution: positive where it is allowed, and negative where it is forbidden."""
    if keep_out:
        return np.asarray(np.min([group.at(values).max(axis=1, initial=-np.inf) for group in gaps], axis=0))
    return np.asarray(np.max([group.at(values).min(axis=1, initial=np.inf) for group in gaps], axis=0))


def _some_of_every(milp: Milp, gaps: Sequence[Affine], wanted: Affine) -> list[Affine]:
    held = [milp.binaries(group.shape) for group in gaps]
    for group, chosen in zip(gaps, held, strict=True):
        milp.require(group, when=chosen)
        milp.require(chosen.sum() - wanted)
    return held


def _all_of_some(milp: Milp, gaps: Sequence[Affine], wanted: Affine) -> list[Affine]:
    chosen = wanted[:, None]
    if len(gaps) > 1:
        chosen = milp.binaries((*wanted.shape, len(gaps)))
        milp.require(chosen.sum() - wanted)
    held = [chosen[:, [index] * group.shape[1]] for index, group in enumerate(gaps)]
    for group, when in zip(gaps, held, strict=True):
        milp.require(group, when=when)
    return held
