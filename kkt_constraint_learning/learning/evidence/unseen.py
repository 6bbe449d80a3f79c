"""Where an obstacle that no demonstration went near could lie. It holds however suboptimal they are."""

import itertools

import numpy as np

from ...arrays import Bools, Floats
from ...model.volumes.box_sets import joined, overlap, solid, subtract
from ...model.volumes.empty_boxes import SIZE_ROUNDING, largest_empty_boxes
from ...problem.constraints.boxes import Boxes

_MOST_CELLS = 4e6  # keeps the grid to tens of megabytes
_FINEST = 16  # cells across a box of min_size
_COARSEST = 3  # with fewer, rounding outward leaves nothing free


def unseen_cover(constraint: Boxes, blockers: Floats) -> Floats:
    """Boxes that cover every box of at least `min_size` that swallows no blocker."""
    template, within = constraint.template, constraint.within
    free = (template.lowest == within[0]).all() and (template.highest == within[1]).all()
    if within.shape[1] < 3 or not free or not len(blockers):
        return overlap(largest_empty_boxes(blockers, template.lowest, template.highest, constraint.min_size), within)
    # Among curves in space the maximal empty boxes are too many to list.
    return solid(overlap(_on_a_grid(blockers, within, constraint.min_size * SIZE_ROUNDING), within))


def _on_a_grid(blockers: Floats, within: Floats, size: float) -> Floats:
    """Every larger box is a union of cubes of this size, so it is enough to ask where a cube's low corner can be."""
    from scipy.ndimage import maximum_filter

    origin = blockers[:, 0].min(axis=0) - size
    cubes = (blockers[:, 1].max(axis=0) - origin) / size + 1
    across = min(int((_MOST_CELLS / cubes.prod()) ** (1 / len(cubes))), _FINEST)
    if across < _COARSEST:
        return within[None]
    pitch, shape = size / across, np.ceil(cubes * across).astype(int)
    # A corner strictly between high - size and low swallows the blocker; mark the cells wholly in that range.
    first = np.floor((blockers[:, 1] - size - origin) / pitch + 1e-6).astype(int) + 1
    beyond = np.ceil((blockers[:, 0] - origin) / pitch - 1e-6).astype(int) - 1
    ends, marks = np.array([first, beyond])[:, (first < beyond).all(axis=1)], np.zeros(shape, np.int32)
    for corner in itertools.product((0, 1), repeat=len(shape)):
        np.add.at(marks, tuple(ends[end, :, axis] for axis, end in enumerate(corner)), (-1) ** sum(corner))
    for axis in range(len(shape)):
        marks = marks.cumsum(axis, dtype=np.int32)
    reached = maximum_filter(marks == 0, across + 1, mode="constant", cval=True, origin=across // 2)
    grid = np.array([origin, origin + shape * pitch])
    around = subtract(np.array([[np.minimum(grid[0], within[0]), np.maximum(grid[1], within[1])]]), grid[None])
    return np.array([*(origin + _merged(reached) * pitch), *around])


def _merged(cells: Bools) -> Floats:
    """The true cells as boxes of indices: runs along the last axis, joined along each other axis where they match."""
    edges = np.diff(cells.astype(np.int8), prepend=0, append=0)
    boxes = np.stack([np.argwhere(edges == 1), np.argwhere(edges == -1)], axis=1)
    boxes[:, 1, :-1] += 1
    return joined(boxes.astype(float))
