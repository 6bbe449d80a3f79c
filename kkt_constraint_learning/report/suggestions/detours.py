"""Predicts which sides of a box a demonstrator would touch, from the straight motion that the box blocks."""

from itertools import combinations, product

import numpy as np

from ...arrays import Bools, Floats
from ..explanations.tracks import depths


def touched_sides(box: Floats, walls: Bools, paths: Floats) -> tuple[Bools, Bools, Floats]:
    """For paths (n, rows, points, axes): which are blocked, the sides (n, 2, axes) that their detours touch, and where.

    The point that goes deepest slips round the edge that needs the least sideways movement.
    """
    count, rows, points, axes = paths.shape
    deep = depths(box, paths).reshape(count, -1)
    every, (row, point) = np.arange(count), np.divmod(deep.argmax(axis=1), points)
    path = paths[every, :, point]
    place = path[every, row]
    heading = path[every, np.minimum(row + 2, rows - 1)] - path[every, np.maximum(row - 2, 0)]
    least, sides = np.full(count, np.inf), np.zeros((count, 2, axes), dtype=bool)
    for pair, turn in product(map(list, combinations(range(axes), 2)), (1, -1)):
        normal = heading[:, pair[::-1]] * [turn, -turn]
        length = np.linalg.norm(normal, axis=1)
        ends = (normal > 0).astype(int)
        shift = ((box[ends, pair] - place[:, pair]) * normal).sum(axis=1) / np.maximum(length, 1e-12)
        better = np.flatnonzero((shift < least) & (length > 0) & ~walls[ends, pair].any(axis=1))
        least[better], sides[better] = shift[better], False
        sides[better[:, None], ends[better], pair] = True
    edge = sides.copy()
    for end in (path[:, 0], path[:, -1]):
        # An end that cannot see the edge must first come round the side that it faces.
        faced = np.stack([end < box[0], end > box[1]], axis=1) & edge.any(axis=1, keepdims=True)
        sides |= faced & ~(faced & edge).any(axis=(1, 2), keepdims=True)
    blocked = deep.max(axis=1) > 0
    return blocked, sides & blocked[:, None, None], place
