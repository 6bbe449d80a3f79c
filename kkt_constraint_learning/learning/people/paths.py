"""A recording as a path: the same rows whatever its rate, its speed and its rests."""

import numpy as np

from ...arrays import Floats

# Shares of a path's extent. Smaller motion is a rest or the sensor's noise; so near an end, a hand is still settling.
_STILL = 0.01
SETTLING = 0.05


def even_path(states: Floats, scales: Floats, rows: int, trim: float = 0.0) -> tuple[Floats, Floats]:
    """`rows` states evenly spaced along the path, and the fractional row of the recording at which each lies.

    Length is measured after multiplying the states by `scales`. What stays within `trim` of the extent from either
    end is left out: a part of a shortest path is a shortest path.
    """
    scaled = states * scales
    extent = float(np.linalg.norm(np.ptp(scaled, axis=0)))
    places = _strides(scaled, _STILL * extent)
    corners = at_rows(scaled, places)
    lengths = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()] if extent else places
    first = _leaving(corners, lengths, trim * extent)
    last = lengths[-1] - _leaving(corners[::-1], lengths[-1] - lengths[::-1], trim * extent)
    even = np.linspace(first, last, rows)
    path = at_rows(at_rows(states, places), np.interp(even, lengths, np.arange(len(places))))
    return path, np.interp(even, lengths, places)


def _leaving(corners: Floats, lengths: Floats, radius: float) -> float:
    """The length at which the path first gets `radius` away from its start."""
    away = np.linalg.norm(corners - corners[0], axis=1)
    row = int((away > radius).argmax())
    return float(np.interp(radius, away[row - 1 : row + 1], lengths[row - 1 : row + 1])) if row and radius else 0.0


def at_rows(values: Floats, places: Floats) -> Floats:
    """Linear interpolation at fractional rows."""
    before = np.minimum(places.astype(int), len(values) - 2)
    return values[before] + (places - before)[:, None] * (values[before + 1] - values[before])


def _strides(points: Floats, stride: float) -> Floats:
    """The fractional rows at which the path has got `stride` away from where it last did. Jitter adds no length."""
    places, anchor, row = [0.0], points[0], 1
    while stride > 0 and row < len(points):
        away = np.linalg.norm(points[row : row + 64] - anchor, axis=1) > stride
        if not away.any():
            row += 64
            continue
        row += int(away.argmax())
        offset, step = points[row - 1] - anchor, points[row] - points[row - 1]
        along, squared = offset @ step, step @ step
        share = (np.sqrt(max(along**2 - squared * (offset @ offset - stride**2), 0)) - along) / squared
        places.append(row - 1 + share)
        anchor = points[row - 1] + share * step
    return np.array([*places, len(points) - 1.0])
