"""Boxes that hold no demonstrated point.

A box is (2, axes): min sides, then max sides. A point known only roughly is a small box too, a *blocker*, and a box
*swallows* it if it holds the whole of it strictly.
"""

import numpy as np

from ...arrays import Bools, Floats
from .box_sets import OUTWARD, undominated

SIZE_ROUNDING = 1 - 1e-9  # times `min_size`, so that rounding never rules out a box of exactly that size


def blockers_of(points: Floats, margin: Floats | float) -> Floats:
    """(n, axes) -> (n, 2, axes)."""
    return np.stack([points - margin, points + margin], axis=1)


def swallowed(box: Floats, blockers: Floats) -> Bools:
    found = np.ones(len(blockers), dtype=bool)
    for axis, (low, high) in enumerate(box.T):  # faster than reducing over a short last axis
        found &= (low < blockers[:, 0, axis]) & (blockers[:, 1, axis] < high)
    return found


def with_min_size(lowest: Floats, highest: Floats, min_size: float) -> tuple[Floats, Floats]:
    """The ranges of the sides (..., 2, axes), narrowed by what the size implies."""
    lowest, highest = lowest.copy(), highest.copy()
    lowest[..., 1, :] = np.maximum(lowest[..., 1, :], lowest[..., 0, :] + min_size)
    highest[..., 0, :] = np.minimum(highest[..., 0, :], highest[..., 1, :] - min_size)
    return lowest, highest


def grow(box: Floats, outer: Floats, blockers: Floats, first: int = 0) -> Floats:
    """Push each face of an empty box out as far as `outer` and the blockers allow, starting with face `first`."""
    sides, limits = (box * OUTWARD).ravel(), (outer * OUTWARD).ravel()
    reach = (blockers[swallowed(outer, blockers)] * OUTWARD).reshape(-1, box.size).T.copy()
    outside = reach >= sides[:, None]
    count = outside.sum(axis=0)
    for face in np.roll(np.arange(box.size), -first):
        count -= outside[face]
        sides[face] = max(sides[face], reach[face, count == 0].min(initial=limits[face]))
        count += reach[face] >= sides[face]
    return sides.reshape(box.shape) * OUTWARD


def largest_empty_boxes(
    blockers: Floats, lowest: Floats, highest: Floats, min_size: float = 0.0, limit: int = 20_000
) -> Floats:
    """Boxes (n, 2, axes) such that every empty box with sides in the given ranges lies inside one of them.

    They are the maximal empty boxes. Past `limit` of them, some are left uncut and so still swallow a blocker.
    """
    width, size = lowest.shape[1], min_size * SIZE_ROUNDING
    outer, least = np.array([lowest[0], highest[1]]), (np.array([highest[0], lowest[1]]) * OUTWARD).ravel()
    boxes = (outer * OUTWARD).reshape(-1, 1)  # a column a box, with every side growing outward
    relevant = (blockers[swallowed(outer, blockers)] * OUTWARD).reshape(-1, 2 * width)
    # Points that the smallest box nearly swallows cut most; a shuffle keeps the list short among equals.
    relevant = np.random.default_rng(0).permutation(relevant)
    for point in relevant[np.argsort((relevant >= least).sum(axis=1), kind="stable")]:
        hit = (boxes > point[:, None]).all(axis=0)
        if not hit.any():
            continue
        struck, parts = boxes[:, hit], [boxes[:, ~hit]]
        for face in np.flatnonzero(point >= least):
            cut = struck[:, point[face] + struck[(face + width) % (2 * width)] >= size]
            if cut.size:
                cut[face] = point[face]
                parts.append(undominated(cut, parts[0][:, parts[0][face] == point[face]]))
        if sum(part.shape[1] for part in parts) <= limit:
            boxes = np.hstack(parts)
    return np.asarray(boxes.T.reshape(-1, 2, width) * OUTWARD)
