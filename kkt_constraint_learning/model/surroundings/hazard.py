"""The hazard grid as it is stored: one byte a voxel."""

import numpy as np

from ...errors import InputError
from ...problem.constraints.surroundings import Surroundings
from ...problem.robot.body import Arrays, Body
from .grid import Grid

MAX_VOXELS = 40_000_000
_LEAST, _MOST = 1e-7, 16.0  # hazards: the first matters to no one, and the last is a risk of 1 to six places
_LEVELS = np.append(0, np.geomspace(_LEAST, _MOST, 254))
_INSIDE = len(_LEVELS)


def pack_hazard(hazard: Grid, body: Body, constraint: Surroundings) -> Arrays:
    """Rounds up. A NaN, and whatever the arm can reach off the grid, get the largest finite hazard."""
    values, low, pitch = np.asarray(hazard.values, dtype=np.float32), np.asarray(hazard.low, dtype=float), hazard.pitch
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.log(values / np.float32(_LEAST)) / np.float32(np.log(_LEVELS[2] / _LEVELS[1]))
    # A value that is already a level stays there, whatever the rounding.
    codes = np.fmin(np.ceil(steps - np.float32(1e-3)).clip(min=0) + 1, _INSIDE - 1).astype(np.uint8)
    codes[values <= 0], codes[values == np.inf] = 0, _INSIDE
    bottom, top = body.reach()
    bottom[2] = bottom[2] if constraint.floor is None else max(bottom[2], constraint.floor)
    # The kernel reads the nearest voxel for a point off the grid, so one more layer stands for all that is beyond.
    layers = np.column_stack([bottom < low - pitch / 2, top > hazard.high + pitch / 2]).astype(int)
    if layers.any():
        codes, low = np.pad(codes, layers, constant_values=_INSIDE - 1), low - pitch * layers[:, 0]
    if codes.size > MAX_VOXELS:
        raise InputError(f"the hazard grid has more than the limit of {MAX_VOXELS:,} voxels; make it coarser")
    return {"hazard_grid": np.array([*low, pitch, *codes.shape]), "hazard_codes": codes, "hazard_levels": _LEVELS}


def unpack_hazard(arrays: Arrays) -> Grid:
    grid, levels = arrays["hazard_grid"], np.append(arrays["hazard_levels"], np.inf).astype(np.float32)
    return Grid(grid[:3].copy(), float(grid[3]), levels[arrays["hazard_codes"]])
