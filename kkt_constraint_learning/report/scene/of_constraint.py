"""The scene of a constraint with three coordinates."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...verdict import Verdict
from ..contents import View, drawn_rows
from ..pictures import palette
from ..pictures.grids import shares_of
from .axes import axes_layer
from .paths import path_layers
from .robot import arm_with_points, motions_of
from .scene import Dots, Layer, Mesh, Scene
from .surfaces import solids_of

_OPACITY = {Verdict.UNSURE: 0.25, Verdict.SAFE: 0.35, Verdict.UNSAFE: 0.85}


def constraint_scene(view: View) -> Scene:
    """A workspace keeps its proportions. Other coordinates are stretched to a cube if their ranges differ much."""
    spans, limits = np.ptp(view.limits, axis=0), view.limits
    scale = np.ones(3) / (1 if view.shows_robot else spans.max() if spans.min() > spans.max() / 3 else spans)
    solids, exact = solids_of(view)
    paths = [path[drawn_rows(len(path))] * scale for path in view.paths]
    plan = None if view.plan is None else view.plan * scale
    layers = [
        *_solids(view, solids, scale),
        *path_layers(paths, view.outliers, plan, [e * scale for e in view.suggestions]),
    ]
    if view.contacts:
        layers.append(Layer("contacts", palette.INK, [Dots(view.touches * scale, palette.INK)]))
    notes = [f"Empty space is {'unsafe' if view.keeps_in else 'safe'}."]
    notes += ["Surfaces are drawn on a grid, so they are approximate."] * (not exact)
    layers.append(axes_layer(limits, view.titles, Scene.azimuth, scale))
    if not view.shows_robot:
        return Scene(layers, " ".join(notes))
    arm = arm_with_points(view)
    return Scene(layers, " ".join([*notes, arm.note]), arm.parts, motions_of(view.contents, arm))


def _solids(view: View, solids: dict[Verdict, Floats], scale: Floats) -> Iterator[Layer]:
    shares = shares_of(view)
    for verdict, rectangles in solids.items():
        if len(rectangles):
            colour = palette.SAFE_SOLID if verdict == Verdict.SAFE else palette.REGIONS[verdict]
            faces = (4 * np.arange(len(rectangles))[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])).reshape(-1, 3)
            # An unsure skin that is only rounding would just tint the safe solid.
            skin = view.keeps_in and verdict == Verdict.UNSURE and shares[verdict] < shares[Verdict.SAFE] / 100
            mesh = Mesh(rectangles.reshape(-1, 3) * scale, faces, colour, _OPACITY[verdict])
            yield Layer(str(verdict), colour, [mesh], visible=not skin)
