"""The pieces of a path that belong in a slice."""

import numpy as np

from ...arrays import Bools, Floats
from .grids import Slice

SLAB = 0.03  # how far to each side of a slice a path is drawn, as a share of the pictured range


def crossings(path: Floats, cut: Slice, reach: Floats) -> list[Floats]:
    """The pieces (rows, 2) of a path (rows, coordinates) that stay within `reach` of the slice, and pass through it.

    A path that only comes near is left out: it may pass over what the slice shows. A row of NaN is a gap.
    """
    stretches = _runs(np.asarray(np.isfinite(path).all(axis=1)))
    return [piece for stretch in stretches for piece in _pieces(path[stretch], cut, reach)]


def _runs(flags: Bools) -> list[slice]:
    return [slice(first, end) for first, end in np.flatnonzero(np.diff(np.pad(flags, 1))).reshape(-1, 2)]


def _pieces(path: Floats, cut: Slice, reach: Floats) -> list[Floats]:
    hidden = [axis for axis in range(len(cut.through)) if axis not in cut.shown]
    # Rows are added where needed, so that no step leaps over the slab.
    steps = np.ceil(4 * abs(np.diff(path[:, hidden], axis=0) / reach[hidden]).max(axis=1)).clip(1, 1000)
    places = np.append(0, steps.cumsum())
    dense = np.column_stack([np.interp(np.arange(places[-1] + 1), places, values) for values in path.T])
    offsets = (dense - cut.through)[:, hidden] / reach[hidden]
    return [
        dense[run, list(cut.shown)]
        for run in _runs((abs(offsets) <= 1).all(axis=1))
        if (offsets[run].min(axis=0) <= 1e-6).all() and (offsets[run].max(axis=0) >= -1e-6).all()
    ]
