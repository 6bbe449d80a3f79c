"""A grid under a scene, with a ruled and named edge for each coordinate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...arrays import Floats
from ..pictures import palette
from .scene import Label, Layer, Lines, Shape

_TICK_GAP, _TITLE_GAP = 0.035, 0.11  # from an edge, as shares of the scene's size


def axes_layer(limits: Floats, titles: Sequence[str], azimuth: float, scale: Floats | float = 1.0) -> Layer:
    """`limits` are in the coordinates' own units, and are drawn multiplied by `scale`. The rulers face the camera."""
    box, factors = limits * scale, np.ones(3) * scale
    size = np.ptp(box, axis=0).max()
    near = (np.array([np.cos(azimuth), np.sin(azimuth)]) > 0).astype(int)
    left = (np.array([np.sin(azimuth), -np.cos(azimuth)]) > 0).astype(int)
    grid, rulers, labels = [], [], list[Shape]()
    for axis, title in enumerate(titles):
        sides = left if axis == 2 else near
        outward = np.append(2 * sides - 1, 0) * (np.arange(3) != axis) / (np.sqrt(2) if axis == 2 else 1)
        ruler = np.tile([box[sides[0], 0], box[sides[1], 1], box[0, 2]], (2, 1))
        ruler[:, axis] = box[:, axis]
        rulers.append(ruler)
        for value in ticks(*limits[:, axis]):
            place = np.where(np.arange(3) == axis, value * factors[axis], ruler[0])
            rulers.append(np.array([place, place + outward * size * _TICK_GAP / 3]))
            labels.append(Label(f"{value:g}", place + outward * size * _TICK_GAP, minor=True))
            if axis < 2:
                grid.append([place, place - outward * np.ptp(box[:, 1 - axis])])
        labels.append(Label(title, ruler.mean(axis=0) + outward * size * _TITLE_GAP))
    lines = [Lines(np.reshape(grid, (-1, 2, 3)), palette.GRID, 1), Lines(np.array(rulers), palette.RULER, 1.5)]
    return Layer("axes", palette.RULER, [*lines, *labels])


def ticks(low: float, high: float) -> list[float]:
    values = np.asarray(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return [round(float(value), 12) + 0.0 for value in values if low <= value <= high]
