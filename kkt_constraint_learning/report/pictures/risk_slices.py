"""Level slices of a model's surroundings: the swept space, and the risk everywhere else."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..cell_view import CellView
from . import palette
from .crossings import SLAB
from .figures import draw_crossings
from .grids import Slice

SIZE = (10.5, 4.8)  # inches
NOTE = (
    "Each slice gives the risk of one point; a state's risk adds up that of each link's worst point. "
    "A slice shows only the hand's paths that cross it, and only where they are near it."
)
_CELLS = 240
_TAKE: dict[str, Any] = {"color": palette.DEMONSTRATION, "lw": 1.0}
_PLAN: dict[str, Any] = {"color": palette.PLAN, "lw": 2.4, "zorder": 6}


def draw_risk_slices(figure: Figure, cell: CellView) -> None:
    figure.set_layout_engine("compressed")
    heights = slice_heights(cell)
    for index, height in enumerate(heights, 1):
        _draw(figure.add_subplot(1, len(heights), index), cell, height)
    lows = list(palette.RISKS)
    labels = [f"risk under {lows[1]:g}", *(f"over {low:g}" for low in lows[1:])]
    fills = [("swept", palette.SWEPT), *zip(labels, palette.RISKS.values(), strict=True)]
    lines = [("demonstration", _TAKE), *[("plan", _PLAN)] * (cell.plan is not None)]
    handles = [
        *(Patch(fc=colour, ec=palette.GRID, label=label) for label, colour in fills),
        *(Line2D([], [], label=label, color=style["color"], lw=style["lw"]) for label, style in lines),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)


def slice_heights(cell: CellView) -> list[float]:
    """Low, in the middle of and high in the range where the hand moved, to the centimetre and 5 cm apart at least."""
    levels = np.concatenate([[], *(path[:, 2] for path in cell.paths)])
    low, middle, high = np.nanquantile(levels if len(levels) else cell.limits[:, 2], [0.1, 0.5, 0.9]).round(2)
    middle = max(middle, low + 0.05)
    return [float(low), float(middle), float(max(high, middle + 0.05))]


def _draw(axes: Axes, cell: CellView, height: float) -> None:
    x, y = (np.linspace(low, high, _CELLS) for low, high in cell.limits.T[:2])
    distances, risks = cell.sample(np.stack(np.broadcast_arrays(x, y[:, None], height), axis=-1))
    axes.contourf(x, y, risks, [-1, *list(palette.RISKS)[1:], 2], colors=list(palette.RISKS.values()))
    axes.contourf(x, y, distances, [-1e9, 0], colors=[palette.SWEPT])
    for thing in cell.things:
        if thing.box[0, 2] <= height <= thing.box[1, 2]:
            (left, bottom, _), (width, depth, _) = thing.box[0], np.ptp(thing.box, axis=0)
            axes.add_patch(Rectangle((left, bottom), width, depth, fill=False, ec=palette.INK, lw=0.7))
            backing = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
            axes.text(left + width / 2, bottom + depth, thing.name, ha="center", va="bottom", size=8, bbox=backing)
    cut, reach = Slice((0, 1), np.array([0, 0, height])), SLAB * np.ptp(cell.limits, axis=0)
    for path in cell.paths:
        draw_crossings(axes, path, cut, reach, _TAKE)
    if cell.plan is not None:
        draw_crossings(axes, cell.plan, cut, reach, _PLAN)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.set_title(f"slice at z = {height:.2f} m", fontsize=9)
