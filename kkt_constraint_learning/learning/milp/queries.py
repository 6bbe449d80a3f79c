"""Problems 5 and 6: the verdict on one point, and the largest cube round a point that shares its verdict.

Each call runs SCIP. Running out of time, or any failure of the solver, gives `unsure`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...budget import Budget, OutOfTime
from ...errors import InputError, SolverFailure
from ...model.checker import Checker
from ...model.findings import Findings
from ...model.model import Model
from ...model.regions import inside, prior_region
from ...problem.constraints.boxes import Boxes
from ...verdict import Verdict
from .explanations import Explanations
from .program import Affine, Milp
from .unknowns import BoxVariables, add_boxes, allow, clearance, forbid

Points = Sequence[tuple[str, Floats]]  # a constraint's name, and the features of its points


def query(explanations: Explanations, point: ArrayLike, budget: Budget, constraint: str | None = None) -> Verdict:
    """The verdict on a state, or with `constraint` on a point in that constraint's coordinates."""
    checker = _checker(explanations, constraint)
    values = checker.checked(point)
    features = [(rule, rule.features(values, checker.inputs)) for rule in checker.rules]
    if not explanations.witnesses or not all(np.isfinite(each).all() for each in (values, *(f for _, f in features))):
        return Verdict.UNSURE
    if any((rule.region.verdicts(each) != Verdict.SAFE).any() for rule, each in features if rule.space is None):
        return Verdict.UNSAFE
    points = [(rule.name, each) for rule, each in features if rule.space is not None]
    seen = _allowed_by_witnesses(explanations, points)
    try:
        if not any(seen):
            return Verdict.UNSURE if explanations.exists(budget, _allowing(explanations, points)) else Verdict.UNSAFE
        if all(seen) and all(_is_within(explanations, *each) for each in points):
            return Verdict.UNSURE if explanations.exists(budget, _forbidding(explanations, points)) else Verdict.SAFE
    except (OutOfTime, SolverFailure):
        pass
    return Verdict.UNSURE


def volume(explanations: Explanations, constraint: str, centre: ArrayLike, budget: Budget) -> tuple[Verdict, float]:
    """A verdict, and the half width of the largest cube round `centre` in which it holds, inside `within`.

    Gives (unsure, 0) if no cube is proved. Raises InputError for an inequality: there the point and the parameters
    multiply each other, so the program would not be linear.
    """
    boxes = explanations.problem.constraint(constraint)
    if not isinstance(boxes, Boxes):
        raise InputError(f"{constraint}: the paper's volumes need a constraint made of boxes; query its points instead")
    point = _checker(explanations, constraint).checked(centre)
    low, high = boxes.within[:, : len(point)]
    room = float(np.minimum(point - low, high - point).min())
    if not room > 0 or not explanations.witnesses:
        return Verdict.UNSURE, 0.0
    seen = _allowed_by_witnesses(explanations, [(constraint, (boxes.normals @ point)[None])])
    if any(seen) != all(seen):
        return Verdict.UNSURE, 0.0
    milp = explanations.milp.copy()
    half_width, near = milp.variables((), 0, room), milp.variables(point.shape, point - room, point + room)
    milp.require(half_width - (near - point))
    milp.require(half_width + (near - point))
    features, variables = (near * boxes.normals).sum()[None], explanations.unknown[constraint]
    assert isinstance(variables, BoxVariables)
    if all(seen):
        gaps = variables.gaps(features) + _unseen_gaps(explanations, milp, constraint, features)
        milp.require(forbid(milp, boxes.keep_out, gaps) - 1)
    else:
        allow(milp, boxes.keep_out, variables.gaps(features))
    try:
        nearest = explanations.least(half_width, budget, milp)
    except (OutOfTime, SolverFailure):
        nearest = 0.0
    verdict = Verdict.UNSURE if nearest == 0 else Verdict.SAFE if all(seen) else Verdict.UNSAFE
    return verdict, room if nearest is None else nearest


def _checker(explanations: Explanations, constraint: str | None) -> Checker:
    """For its rules, which turn a point into each constraint's features."""
    regions = {name: prior_region(each) for name, each in explanations.problem.unknown.items()}
    return Model(explanations.problem, regions, Findings("", "", False, [])).checker_for(constraint)


def _allowed_by_witnesses(explanations: Explanations, points: Points) -> list[bool]:
    """A solution already seen answers one of the two questions without a solver."""
    groups = [(explanations.unknown[name].keep_out, explanations.unknown[name].gaps(each)) for name, each in points]
    return [all((clearance(*group, values) >= 0).all() for group in groups) for values in explanations.witnesses]


def _is_within(explanations: Explanations, name: str, features: Floats) -> bool:
    """Nothing is learned about obstacles outside `within`."""
    boxes = explanations.problem.unknown[name]
    return not (isinstance(boxes, Boxes) and boxes.keep_out) or bool(inside(boxes.within[None], features).all())


def _allowing(explanations: Explanations, points: Points) -> Milp:
    milp = explanations.milp.copy()
    for name, features in points:
        allow(milp, explanations.unknown[name].keep_out, explanations.unknown[name].gaps(features))
    return milp


def _forbidding(explanations: Explanations, points: Points) -> Milp:
    milp, forbidden = explanations.milp.copy(), Affine.of(0)
    for name, features in points:
        gaps = explanations.unknown[name].gaps(features) + _unseen_gaps(explanations, milp, name, features)
        forbidden = forbidden + forbid(milp, explanations.unknown[name].keep_out, gaps).sum()
    milp.require(forbidden - 1)
    return milp


def _unseen_gaps(explanations: Explanations, milp: Milp, name: str, features: Affine | Floats) -> list[Affine]:
    """With `unseen_boxes`, adds one more box, of which all that is known is that it holds no demonstrated point."""
    boxes = explanations.problem.unknown[name]
    if not (isinstance(boxes, Boxes) and boxes.unseen_boxes):
        return []
    spare = add_boxes(milp, boxes, [boxes.template])
    for seen in explanations.observations:
        allow(milp, True, seen.loosened(spare))
    return spare.gaps(features)
