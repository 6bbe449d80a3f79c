"""The part of a space that a model speaks about: where volumes end, and where planners look."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats
from ..checker import Checker, Rule
from ..model import Model
from ..regions import BoxRegion


def extent(model: Model, constraint: str | None = None, around: Sequence[Floats] = ()) -> Floats:
    """(2, coordinates), holding the points `around`.

    Joint limits and `within` where there are any, a full turn for an angle, and otherwise the range of the
    demonstrations with half of its longest side to spare all round.
    """
    checker, layout = model.checker_for(constraint), model.problem.system.layout
    stated = stated_ranges(checker)
    for column, name in enumerate(checker.inputs):
        if constraint is None and name in layout.limits:
            stated[:, column] = np.clip(stated[:, column], *layout.limits[name])
    points = np.reshape(around, (-1, len(checker.inputs)))
    seen = np.vstack([_shown(model, constraint), points])
    seen = seen[np.isfinite(seen).all(axis=1)]
    low, high = (seen.min(axis=0), seen.max(axis=0)) if len(seen) else np.zeros_like(stated)
    turns = [constraint is None and name in layout.continuous for name in checker.inputs]
    spare = np.where(turns, np.pi, (high - low).max() / 2 or 1.0)
    bounds = np.where(np.isfinite(stated), stated, [low - spare, high + spare])
    outside = (points < bounds[0]).any(axis=0), (points > bounds[1]).any(axis=0)
    return np.where(outside, [low - spare, high + spare], bounds)


def stated_ranges(checker: Checker) -> Floats:
    """(2, inputs): the `within` of every rule that has an input as one of its axes; infinite for other inputs."""
    ranges = np.tile([[-np.inf], [np.inf]], len(checker.inputs))
    for rule in checker.rules:
        if isinstance(rule.region, BoxRegion):
            for axis, column in input_axes(rule, checker.inputs).items():
                ranges[:, column] = np.clip(ranges[:, column], *rule.region.within[:, axis])
    return ranges


def input_axes(rule: Rule, inputs: Sequence[str]) -> dict[int, int]:
    """For each axis of a rule's boxes that is an input, perhaps less whole turns, that input's column."""
    names = [term.name for term in rule.program.terms[: rule.region.width]]
    if rule.space and rule.space.kind == "names":
        names[: len(rule.space.coordinates)] = rule.space.coordinates
    return {axis: inputs.index(name) for axis, name in enumerate(names) if name in inputs}


def used_inputs(checker: Checker) -> Bools:
    if checker.surroundings:
        return np.ones(len(checker.inputs), dtype=bool)
    return np.array([any(name in rule.program.inputs for rule in checker.rules) for name in checker.inputs])


def plain_columns(rule: Rule, inputs: Sequence[str]) -> list[int] | None:
    """Which inputs are the axes of a rule's boxes, if they are nothing more than that."""
    names = [term.name for term in rule.program.terms]
    if isinstance(rule.region, BoxRegion) and all(names) and len(set(names)) == len(names) == rule.region.width:
        return [inputs.index(name) for name in names]
    return None


def _shown(model: Model, constraint: str | None) -> Floats:
    problem, width = model.problem, len(model.checker_for(constraint).inputs)
    rows = [np.zeros((0, width))]
    for each in problem.demonstrations:
        if constraint is None:
            rows.append(each.states)
        else:
            space = problem.constraint(constraint).space
            rows.append(space.locate(problem.system, each.states, each.controls).reshape(-1, width))
    return np.vstack(rows)
