"""The largest box around a point in which every point has that point's verdict."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...verdict import Verdict
from ..checker import Checker
from ..model import Model
from ..regions import BoxRegion
from .box_sets import covers, meeting
from .extents import extent, plain_columns, used_inputs


@dataclass(frozen=True, eq=False)
class Volume:
    """Every point from `low` to `high`, both included, has this verdict. Around an unsure point it is that point."""

    verdict: Verdict
    low: Floats
    high: Floats


def volume_around(model: Model, point: ArrayLike, constraint: str | None = None) -> Volume:
    """The largest cube around a state, with each side then pushed out as far as it can be proved.

    Where the coordinates are the axes of a constraint's boxes, the sides are exact to 1e-9 of the range. Otherwise
    subdivision finds them, and errs toward a smaller box.

    Args:
        model: What was learned.
        point: A state, in metres and radians.
        constraint: An unknown constraint's name. The point and the box are then in its coordinates, and speak of it
            alone. Surroundings have no coordinates of their own.

    Returns:
        The point's verdict, and the corners of a box in which every point has it. An unsure point is its own box.

    Raises:
        InputError: The length or the name is wrong.
    """
    checker = model.checker_for(constraint)
    centre = checker.checked(point)
    return grown(checker, centre, extent(model, constraint, [centre]))


def grown(checker: Checker, centre: Floats, bounds: Floats) -> Volume:
    verdict = checker.verdict(centre)
    box = np.array([centre, centre])
    if verdict != Verdict.UNSURE:
        prover = Prover(checker, verdict)
        box = _pushed(_cube(centre, bounds, prover), bounds, prover)
    return Volume(verdict, box[0], box[1])


class Prover:
    """Whether a whole box has one verdict: exactly for boxes in the inputs themselves, else by subdivision."""

    def __init__(self, checker: Checker, verdict: Verdict, most_pieces: int = 200) -> None:
        self._most_pieces = most_pieces
        self._verdict, self._plain, curved = verdict, [], []
        for rule in checker.rules:
            if (columns := plain_columns(rule, checker.inputs)) and isinstance(rule.region, BoxRegion):
                self._plain.append((columns, rule.region))
            else:
                curved.append(rule)
        self._curved = Checker(checker.inputs, curved, checker.surroundings)
        self._matters = used_inputs(self._curved)
        self.resolution = 1e-5 if curved or checker.surroundings else 1e-10

    def __call__(self, box: Floats) -> bool:
        plain = (self._exactly(region, box[:, columns]) for columns, region in self._plain)
        if self._verdict == Verdict.SAFE:
            return all(plain) and self._by_subdivision(box)
        return any(plain) or self._by_subdivision(box)

    def _exactly(self, region: BoxRegion, box: Floats) -> bool:
        if region.keep_out == (self._verdict == Verdict.SAFE):
            return not meeting(region.may, box).any() and (not region.keep_out or covers(region.within[None], box))
        must = np.nextafter(region.must, [[np.inf], [-np.inf]]) if region.keep_out else region.must
        return covers(must, box) and covers(region.may, box)

    def _by_subdivision(self, box: Floats) -> bool:
        pending = deque([box])
        for _ in range(self._most_pieces):
            low, high = piece = pending.popleft()
            if self._curved.classify_box(low, high) != self._verdict:
                middle = (low + high) / 2
                if self._curved.verdict(middle) != self._verdict:
                    return False
                axis = ((high - low) * self._matters).argmax()
                pending += [piece.copy(), piece.copy()]
                pending[-2][1, axis] = pending[-1][0, axis] = middle[axis]
            if not pending:
                return True
        return False


def _cube(centre: Floats, bounds: Floats, proves: Prover) -> Floats:
    def cube(radius: float) -> Floats:
        return np.clip([centre - radius, centre + radius], *bounds)

    good, bad = 0.0, float(np.ptp(bounds, axis=0).max())
    finest = bad * proves.resolution
    while bad - good > finest:
        radius = (good + bad) / 2
        good, bad = (radius, bad) if proves(cube(radius)) else (good, radius)
    return cube(good)


def _pushed(box: Floats, bounds: Floats, proves: Prover) -> Floats:
    """Moves the sides out in turn, so that no one side takes the room that the others need."""
    span = np.ptp(bounds, axis=0)
    strides = np.tile(np.maximum(np.ptp(box, axis=0) / 4, span / 1000), (2, 1))
    growth = np.full_like(strides, 2.0)
    while len(faces := np.argwhere((strides > span * proves.resolution) & (box != bounds))):
        for side, axis in faces:
            slab = box.copy()
            slab[1 - side, axis] = box[side, axis]
            slab[side, axis] = np.clip(box[side, axis] + (2 * side - 1) * strides[side, axis], *bounds[:, axis])
            if slab[side, axis] != box[side, axis] and proves(slab):
                box[side, axis] = slab[side, axis]
            else:
                growth[side, axis] = 0.5  # from here on it is a bisection
            strides[side, axis] *= growth[side, axis]
    return box
