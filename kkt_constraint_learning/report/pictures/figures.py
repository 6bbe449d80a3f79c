"""Still pictures, drawn with Matplotlib and no display."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...arrays import Floats
from ...verdict import Verdict
from ..contents import View, drawn_rows
from . import palette
from .crossings import SLAB, crossings
from .grids import Grid, Slice, grid_of, slices_of

CELLS = 500

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's name is a $
    "svg.fonttype": "none",
    "svg.hashsalt": "kkt",
    "font.size": 9,
    "hatch.color": palette.HATCH,
    "hatch.linewidth": 0.5,
    "axes.edgecolor": "#9aa4af",
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], palette.INK),
}
_CONTACT: dict[str, Any] = {"marker": "o", "ms": 5.5, "mfc": "white", "mec": palette.INK, "mew": 1.2, "ls": ""}
_PLAN: dict[str, Any] = {"color": palette.PLAN, "lw": 2.4}
_SUGGESTION: dict[str, Any] = {"color": palette.SUGGESTION, "lw": 1.5, "ls": (0, (3, 2)), "marker": "D", "ms": 5}
_HATCHES = {Verdict.UNSURE: "////"}


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def as_svg(size: tuple[float, float], draw: Callable[[Figure], None]) -> bytes:
    data = io.BytesIO()
    with styled():
        figure = Figure(size)
        draw(figure)
        figure.savefig(data, format="svg", metadata={"Date": None, "Creator": None}, bbox_inches="tight")
    return data.getvalue()


def size_of(view: View) -> tuple[float, float]:
    """In inches."""
    width = len(view.names)
    return (7.0, 3.0) if width == 1 else (7.0, 5.2) if width == 2 else (10.5, 3.9 if width <= 6 else 7.4)


def draw_flat(figure: Figure, view: View) -> None:
    """The constraint's space, or slices of it, with a legend."""
    cuts = slices_of(view)
    columns, height = min(len(cuts), 3), figure.get_figheight()
    if len(cuts) == 1:  # fixed margins: an automatic layout clips the legend of a plot with equal scales
        figure.subplots_adjust(left=0.1, right=0.76, bottom=0.5 / height, top=1 - 0.12 / height)
    else:
        figure.set_layout_engine("constrained")
    for index, cut in enumerate(cuts, 1):
        axes = figure.add_subplot(-(-len(cuts) // columns), columns, index)
        (_draw_line if len(cut.shown) == 1 else _draw_plane)(axes, view, cut)
    handles = _legend(view)
    if len(cuts) == 1:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, labelspacing=0.9)
    else:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)


def _fill(axes: Axes, grid: Grid) -> None:
    # Both ends of every cell are nodes, so that a contour turns square corners.
    x, y = (np.repeat(each, 2)[1:-1] + np.outer(np.diff(each), [1e-6, -1e-6]).ravel() for each in grid.edges)
    verdicts = grid.verdicts.repeat(2, axis=0).repeat(2, axis=1).T
    axes.set_facecolor(palette.REGIONS[Verdict.SAFE])
    for verdict, cells in ((Verdict.UNSURE, verdicts != Verdict.SAFE), (Verdict.UNSAFE, verdicts == Verdict.UNSAFE)):
        if cells.any():
            colour, hatch = palette.REGIONS[verdict], _HATCHES.get(verdict)
            axes.contourf(x, y, cells.astype(float), [0.5, 1.5], colors=[colour], hatches=[hatch], zorder=0.5)
            if not cells.all():  # an outline keeps a region visible however thin it is
                outline = palette.HATCH if hatch else colour
                axes.contour(x, y, cells.astype(float), [0.5], colors=[outline], linewidths=0.7, zorder=0.5)


def _draw_plane(axes: Axes, view: View, cut: Slice) -> None:
    shown = list(cut.shown)
    _fill(axes, grid_of(view, cut, CELLS))
    _draw_motions(axes, view, cut)
    (left, bottom), (right, top) = view.limits[:, shown]
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel=view.titles[shown[0]], ylabel=view.titles[shown[1]])
    if 1 / 3 < (right - left) / (top - bottom) < 3 and not (view.keeps_in and len(view.names) > 2):
        axes.set_aspect("equal")
    hidden = [f"{name} = {round(cut.through[i], 9) + 0:.3g}" for i, name in enumerate(view.names) if i not in shown]
    if hidden:
        axes.set_title("slice at " + ", ".join(hidden[:3]) + ", …" * (len(hidden) > 3), fontsize=9)


def _draw_line(axes: Axes, view: View, cut: Slice) -> None:
    """One coordinate, against the share of each motion that has passed."""
    grid = grid_of(view, cut, 4 * CELLS)
    _fill(axes, Grid([np.array([0.0, 1.0]), *grid.edges], grid.verdicts[None], grid.exact))

    def timed(path: Floats) -> Floats:
        return np.column_stack([np.linspace(0, 1, len(path)), path])

    lengths = [max(len(path) - 1, 1) for path in view.paths]
    shares = [each["row"] / lengths[each["demonstration"]] for each in view.contacts]
    plan = None if view.plan is None else timed(view.plan)
    paths, suggestions = list(map(timed, view.paths)), list(map(timed, view.suggestions))
    _draw_paths(axes, view, paths, np.column_stack([shares, view.touches]), plan, suggestions)
    axes.set(xlim=(0, 1), ylim=view.limits[:, 0], xlabel="share of the motion", ylabel=view.titles[0])


def _draw_motions(axes: Axes, view: View, cut: Slice) -> None:
    shown = list(cut.shown)
    if len(view.names) == 2:
        _draw_paths(axes, view, view.paths, view.touches, view.plan, view.suggestions)
        return
    reach = SLAB * np.ptp(view.limits, axis=0)
    for index, path in enumerate(view.paths):
        colour = palette.OUTLIER if index in view.outliers else palette.DEMONSTRATION
        draw_crossings(axes, path, cut, reach, {"color": colour, "lw": 1.0})
    near = np.delete(abs(view.touches - cut.through) <= reach, shown, axis=1).all(axis=1)
    axes.plot(*view.touches[near][:, shown].T, **_CONTACT, zorder=5)
    if view.plan is not None:
        draw_crossings(axes, view.plan, cut, reach, _PLAN | {"zorder": 6})


def draw_crossings(axes: Axes, path: Floats, cut: Slice, reach: Floats, style: dict[str, Any]) -> None:
    for piece in crossings(path, cut, reach):
        axes.plot(*piece.T, marker="o", ms=2 + style["lw"], markevery=[len(piece) // 2], **style)


def _draw_paths(
    axes: Any, view: View, paths: Sequence[Floats], touches: Floats, plan: Floats | None, suggestions: Sequence[Floats]
) -> None:
    crowded = len(paths) > 20
    for index, path in enumerate(paths):
        colour = palette.OUTLIER if index in view.outliers else palette.DEMONSTRATION
        marker = "" if view.model.problem.recorded else "."
        style = {"lw": 0.7, "alpha": 0.6, "ms": 2.5} if crowded else {"lw": 1.2, "ms": 4.5}
        axes.plot(*path[drawn_rows(len(path))].T, color=colour, marker=marker, **style)
    axes.plot(*touches.T, **_CONTACT | ({"ms": 3.5, "mew": 0.6} if crowded or len(touches) > 50 else {}), zorder=5)
    if plan is not None:
        axes.plot(*plan.T, **_PLAN, marker="s", ms=5, markevery=[0, -1] if len(plan) else None, zorder=6)
    for number, ends in enumerate(suggestions, 1):
        axes.plot(*ends.T, **_SUGGESTION, zorder=4, clip_on=False)
        badge = {"boxstyle": "circle,pad=0.25", "fc": palette.SUGGESTION, "ec": "white"}
        place = 0.85 * ends[0] + 0.15 * ends[1]
        axes.text(*place, str(number), color="white", size=7.5, ha="center", va="center", bbox=badge, zorder=7)


def _legend(view: View) -> list[Artist]:
    handles: list[Artist] = []
    for verdict, colour in palette.REGIONS.items():
        edge = palette.HATCH if verdict in _HATCHES else "#9aa4af"
        handles.append(Patch(fc=colour, ec=edge, lw=0.5, hatch=_HATCHES.get(verdict), label=str(verdict)))
    entries: list[tuple[object, str, dict[str, Any]]] = [
        (view.paths, "demonstration", {"color": palette.DEMONSTRATION}),
        (view.outliers, "set aside", {"color": palette.OUTLIER}),
        (view.contacts, "contact", _CONTACT),
        (view.plan is not None, "plan", _PLAN),
        (view.suggestions and len(view.names) <= 2, "record next", _SUGGESTION),
    ]
    return handles + [Line2D([], [], label=label, **style) for present, label, style in entries if present]
