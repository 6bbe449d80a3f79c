"""Which voxels the arm passes through."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools
from ...problem.robot.body import Body
from . import _surroundings
from .native import NOT_SWEPT, arm_of


def occupancy(
    body: Body, states: ArrayLike, low: ArrayLike, pitch: float, shape: Sequence[int], margin: float = 0.0
) -> Bools:
    """The voxels whose centres are certainly within `margin` metres of the solid moving parts, in some state.

    With a margin of -0.87 pitches a voxel is wholly inside. Nothing is drawn between the states, and a part is not
    drawn again until it has moved by half a pitch.
    """
    table = np.atleast_2d(np.asarray(states, dtype=float))
    codes = np.full(shape, NOT_SWEPT, np.int8)
    rows = np.ascontiguousarray(np.column_stack([table, np.zeros(len(table))]))
    centre, quantum = (np.asarray(low) + pitch / 2).tolist(), max(pitch, abs(margin)) / 100
    _surroundings.draw(
        arm_of(body),
        rows,
        codes,
        np.zeros(0, np.int8),
        codes.shape,
        (0, 0, 0),
        centre,
        pitch,
        quantum,
        margin,
        pitch / 2,
        0,
        1,
    )
    return np.asarray(codes != NOT_SWEPT)
