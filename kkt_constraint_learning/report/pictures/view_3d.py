"""A three-dimensional constraint as data for Plotly, which page.js draws."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from ...arrays import Floats
from ...verdict import Verdict
from ..contents import View, drawn_rows
from ..suggestions.sampling import locate
from . import palette
from .grids import shares_of
from .skeleton import bones, motions
from .surfaces import solids_of

Trace = dict[str, Any]


def scene_of(view: View) -> tuple[dict[str, Any], str]:
    """The data, and a caption. Plotly reads its labels as HTML, so users' names are escaped here too."""
    solids, exact = solids_of(view)
    traces = [_solid(verdict, rectangles) for verdict, rectangles in solids.items() if len(rectangles)]
    shares = shares_of(view)
    if view.keeps_in and len(traces) == 2 and shares[Verdict.UNSURE] < shares[Verdict.SAFE] / 100:
        traces[1]["visible"] = "legendonly"  # a skin of rounding would only tint the safe solid
    scene: dict[str, Any] = {"traces": traces + _paths(view), "layout": _layout(view), "motions": []}
    if view.shows_robot:
        line, dots = {"color": palette.ARM, "width": 16}, {"color": palette.ARM, "size": 5}
        points = {"color": "#009e73", "size": 3.5}
        scene["traces"] += [
            _scatter("robot", [], mode="lines+markers", line=line, marker=dots),
            _scatter("body points", [], mode="markers", marker=points),
        ]
        scene["motions"] = [
            {
                "name": name,
                "labels": labels,
                "bones": _listed(bones(view, states)),
                "points": _listed(locate(view.model.problem, view.constraint, states)),
            }
            for name, labels, states in motions(view)
        ]
    caption = f"Empty space is {'unsafe' if view.keeps_in else 'safe'}. Drag to turn; click the legend to hide a part."
    return scene, caption + ("" if exact else " Surfaces are drawn on a grid, so they are approximate.")


def _listed(values: Floats) -> Any:
    """For JSON, which has no NaN. Plotly breaks a line at a null."""
    short = np.array([float(f"{value:.5g}") for value in values.ravel()], dtype=object).reshape(values.shape)
    short[~np.isfinite(values)] = None
    return short.tolist()


def _columns(points: Floats) -> Trace:
    return dict(zip("xyz", _listed(points.reshape(-1, 3).T), strict=True))


def _solid(verdict: Verdict, rectangles: Floats) -> Trace:
    corners = 4 * np.arange(len(rectangles))[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])
    return {
        "type": "mesh3d",
        "name": str(verdict),
        **_columns(rectangles),
        **dict(zip("ijk", corners.reshape(-1, 3).T.tolist(), strict=True)),
        "color": palette.SAFE_SOLID if verdict == Verdict.SAFE else palette.REGIONS[verdict],
        "opacity": {Verdict.UNSURE: 0.25, Verdict.SAFE: 0.3, Verdict.UNSAFE: 0.75}[verdict],
        "flatshading": True,
        "lighting": {"ambient": 0.7, "diffuse": 0.6, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0},
        "showlegend": True,
        "hoverinfo": "skip",
    }


def _scatter(name: str, paths: Iterable[Floats], **style: Any) -> Trace:
    gap = np.full((1, 3), np.nan)
    points = np.vstack([gap[:0], *(part for path in paths for part in (path, gap))])
    return {"type": "scatter3d", "name": name, **_columns(points), "hoverinfo": "x+y+z+text", **style}


def _paths(view: View) -> list[Trace]:
    names, traces = [escape(each.name, quote=False) for each in view.model.problem.demonstrations], []
    for label, colour, aside in (
        ("demonstrations", palette.DEMONSTRATION, False),
        ("set aside", palette.OUTLIER, True),
    ):
        rows = {i: drawn_rows(len(path)) for i, path in enumerate(view.paths) if (i in view.outliers) == aside}
        text = [f"{names[index]}, step {row}" for index, kept in rows.items() for row in (*kept, 0)]
        paths = [view.paths[index][kept] for index, kept in rows.items()]
        traces += [_scatter(label, paths, mode="lines", line={"color": colour, "width": 3}, text=text)] * bool(paths)
    if view.contacts:
        text = [f"{names[c['demonstration']]}, step {c['row']} {escape(c['face'], quote=False)}" for c in view.contacts]
        marker = {"color": "white", "size": 4, "line": {"color": palette.INK, "width": 2}}
        traces.append(_scatter("contacts", [view.touches], mode="markers", marker=marker, text=text))
    if view.plan is not None:
        traces.append(_scatter("plan", [view.plan], mode="lines", line={"color": palette.PLAN, "width": 7}))
    if view.suggestions:
        text = [label for number in range(1, len(view.suggestions) + 1) for label in (str(number), "", "")]
        style = {
            "line": {"color": palette.SUGGESTION, "width": 4, "dash": "dash"},
            "marker": {"color": palette.SUGGESTION, "size": 4, "symbol": "diamond"},
            "textfont": {"color": palette.SUGGESTION, "size": 15},
        }
        traces.append(_scatter("show this next", view.suggestions, mode="lines+markers+text", text=text, **style))
    return traces


def _layout(view: View) -> dict[str, Any]:
    spans = np.ptp(view.limits, axis=0)
    ratios = spans / spans.max() if view.shows_robot or (spans.min() > spans.max() / 3) else np.ones(3)
    scene: dict[str, Any] = {
        f"{axis}axis": {"title": {"text": escape(name, quote=False)}, "range": [low - pad, high + pad], "nticks": 6}
        for axis, name, (low, high), pad in zip("xyz", view.names, view.limits.T.tolist(), spans / 200, strict=True)
    }
    scene |= {"aspectmode": "manual", "aspectratio": dict(zip("xyz", ratios.tolist(), strict=True))}
    scene["camera"] = {"eye": {"x": -1.3, "y": -1.45, "z": 0.9}, "center": {"x": 0, "y": 0, "z": -0.12}}
    margin = dict.fromkeys("lrtb", 0)
    return {"scene": scene, "margin": margin, "showlegend": True, "legend": {"y": 0.9}, "font": {"color": palette.INK}}
