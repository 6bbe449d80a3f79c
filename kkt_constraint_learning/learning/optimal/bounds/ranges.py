"""How far each parameter can go. A bound moves only on a proof, so stopping at any moment leaves it valid."""

import math
from collections.abc import Callable

import numpy as np

from ....arrays import Floats
from ..candidates import Candidate, Preference
from ..master.box_variables import BoxVariables
from ..master.linear_part import LinearPart
from ..master.sat import Undecided
from ..search import Search

CONFLICTS = 20_000  # for one question; a harder one is left open
_NEAR_ENOUGH = 1.5  # times the precision; above 1, so that a bound one step from the best ends the search
_COARSENING = 4  # of the precision, after a question that was too hard
_POLISH, _POLISH_QUESTIONS = 1e-4, 3  # of the precision: exact demonstrations often pin a parameter this finely


def lower_the_bound(
    search: Search,
    value: Callable[[Candidate], float],
    at_least: Callable[[float], int],
    proved: Callable[[float], None],
    bound: float,
    precision: float,
    preference: Preference,
    polish: float = math.inf,
) -> None:
    """Bring `bound` to within `precision` of the value's maximum, calling `proved` with each better one.

    A few last questions try for `polish` instead, which succeeds where the best explanation is the very extreme.
    """
    best, hopeful = search.best(value), True

    def ask(target: float) -> None:
        nonlocal best, bound, precision, polish
        try:
            found = search.find([at_least(target)], preference, CONFLICTS)
        except Undecided:  # proofs are hardest near the extreme, so settle for less
            best, precision, polish = target, _COARSENING * precision, math.inf
            return
        if found is None:
            proved(bound := target)
        else:
            best = max(target, value(found))

    while bound - best > _NEAR_ENOUGH * precision:
        # An explanation is usually already at the limit, so ask for just a little more; else bisect.
        ask(best + precision if hopeful else (best + bound) / 2)
        hopeful = not hopeful
    for _ in range(_POLISH_QUESTIONS):
        if bound - best > _NEAR_ENOUGH * polish:
            ask(best + polish)


def narrow_sides(search: Search, boxes: BoxVariables, outward: bool) -> None:
    """Prove how far out each side can lie, or how far in."""
    precision = np.tile(boxes.precision(), 2)
    for group in search.symmetric[boxes.name]:
        for face in range(len(boxes.sides[0])):
            sign = 1 if (2 * face >= len(boxes.sides[0])) == outward else -1
            preference = Preference(boxes.name, large=outward, box=group[0], face=face)
            _narrow_side(search, boxes, group, sign, float(precision[face]), preference)


def _narrow_side(
    search: Search, boxes: BoxVariables, group: list[int], sign: int, precision: float, preference: Preference
) -> None:
    face = preference.face or 0
    side = boxes.sides[group[0]][face]

    def value(candidate: Candidate) -> float:
        return float((sign * candidate.parameters[boxes.name].reshape(len(boxes.sides), -1)[group, face]).max())

    def proved(bound: float) -> None:
        for box in group:
            boxes.sides[box][face].narrow(*((-math.inf, bound) if sign > 0 else (-bound, math.inf)))

    def at_least(target: float) -> int:
        return side.at_least(target) if sign > 0 else side.at_most(-target)

    if side.low < side.high:
        lower_the_bound(search, value, at_least, proved, side.high if sign > 0 else -side.low, precision, preference)


def support(
    search: Search,
    name: str,
    part: LinearPart,
    vector: Floats,
    proved: Callable[[float], None],
    share: float,
    polish: bool = False,
) -> None:
    """Bound vector @ parameters from above, to within `share` of the width that the bounds leave it."""
    ends = part.bounds * vector
    precision = max(share * float(np.ptp(ends, axis=0).sum()), 1e-9 * float(abs(ends).max()), 1e-12)
    lower_the_bound(
        search,
        lambda candidate: float(vector @ candidate.linear[name]),
        lambda target: part.condition(np.append(-target, vector)[None]),
        proved,
        float(ends.max(axis=0).sum()),
        precision,
        Preference(name, objective=vector),
        precision * _POLISH if polish else math.inf,
    )


def narrow_parameters(
    search: Search, name: str, part: LinearPart, columns: range, share: float, polish: bool = False
) -> None:
    for column in columns:
        for end, sign in enumerate((-1, 1)):

            def proved(bound: float, end: int = end, column: int = column, sign: int = sign) -> None:
                part.bounds[end, column] = sign * bound

            support(search, name, part, sign * np.eye(part.bounds.shape[1])[column], proved, share, polish)
