"""The boxes worth trying, and a quick guess at what each would gain.

A larger box never raises regret, so only the largest boxes that hold no demonstrated point are candidates.
"""

import numpy as np

from .....arrays import Floats, Ints, Singles
from .....budget import Budget
from .....model.volumes.box_sets import OUTWARD
from .....model.volumes.empty_boxes import blockers_of, largest_empty_boxes, swallowed
from .....problem.constraints.boxes import Boxes, BoxPrior
from ..residuals.explanation import Explanation
from ..residuals.finite import require_finite

_BATCH = 40_000  # pairs of a box and a sample that fit in the processor's cache


def empty_boxes(points: Floats, prior: BoxPrior, min_size: float, budget: Budget, most: int) -> Floats:
    """About `most` boxes (n, 2, axes) at most, which between them hold every empty box.

    Where there would be more, later points are left out, so give them `coarse_to_fine`.
    """
    boxes = np.array([[prior.lowest[0], prior.highest[1]]])
    blockers = blockers_of(points, 0)
    blockers, count = blockers[swallowed(boxes[0], blockers)], 30
    while True:
        budget.check()
        boxes = largest_empty_boxes(blockers[:count], prior.lowest, prior.highest, min_size, 4 * most)
        room = most / max(len(boxes), 1)
        if count >= len(blockers) or room < 1.5:
            return boxes
        count = int(count * min(room**0.8, 10))


def coarse_to_fine(points: Floats) -> Ints:
    """An order of the points whose beginnings fill ever finer grids."""
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)
    random = np.random.default_rng(0)
    level, finer = np.full(len(points), 12), random.permutation(len(points))
    for step in range(11, -1, -1):
        cells = np.floor(scaled[finer] * 3 * 1.6**step).astype(np.int64)
        finer = finer[np.unique(cells @ random.integers(1, 2**50, points.shape[1]), return_index=True)[1]]
        level[finer] = step
    return np.lexsort([random.random(len(points)), level])


def guess_gains(base: Explanation, constraint: Boxes, boxes: Floats) -> Floats:
    """(demonstrations, boxes): what each would gain if only the box's best contact pushed on it."""
    name, slants = constraint.name, constraint.normals[len(constraint.space.coordinates) :]
    gains = np.zeros((len(base.shortcuts), len(boxes)))
    # A point on a face has no direction from the box, so the box is drawn in a hair. Centring keeps the digits.
    points = base.trial.responses[0].traces[name].values
    centre, hair = points.mean(axis=0), 1e-4 * np.ptp(points, axis=0).max()
    sides = (boxes - centre - OUTWARD * hair).clip(-1e15, 1e15).astype(np.float32)[..., None]
    for own, response, best in zip(gains, base.trial.responses, base.shortcuts, strict=True):
        base.trial.budget.check()
        trace = response.traces[name]
        shifts = best.shift(trace)
        compliance = trace.compliance_without(best.held) + 0.1 * trace.compliance + 1e-20
        promise = (shifts**2 / compliance).sum(axis=1)
        kept = np.flatnonzero(promise > 0.03 * promise.max(initial=0))
        if not len(kept):
            continue
        columns = [each[kept].T.astype(np.float32, order="C") for each in (trace.values - centre, shifts, compliance)]
        batch = max(1, _BATCH // len(kept))
        for start in range(0, len(boxes), batch):
            own[start : start + batch] = _best_contact(sides[start : start + batch], slants, *columns)
    require_finite(gains, "the boxes' gains")
    return gains


def _best_contact(sides: Singles, slants: Floats, points: Singles, shifts: Singles, compliance: Singles) -> Floats:
    """Arrays are (axes, samples). `slants` are the normals of the axes that follow the coordinates."""
    squares, toward, softness = np.zeros((3, len(sides), points.shape[1]), dtype=np.float32)
    offsets = []
    for axis, column in enumerate(points):
        offsets.append(np.minimum(np.maximum(column, sides[:, 0, axis]), sides[:, 1, axis]) - column)
        toward += offsets[-1] * shifts[axis]
        squares += offsets[-1] ** 2
    for axis, shares in enumerate(slants.T.tolist()):
        slanted = (share * offset for share, offset in zip(shares, offsets[slants.shape[1] :], strict=True))
        softness += sum(slanted, offsets[axis]) ** 2 * compliance[axis]
    # Both the depth and the compliance below carry a factor of the distance, which cancels.
    return np.asarray((np.maximum(toward - squares, 0) ** 2 / (softness + np.float32(1e-30))).max(axis=1) / 2)
