"""The report as one PNG: the answer, the pictures and the assumptions."""

import io
import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from .. import opening, summary
from ..cell_view import CellView
from ..contents import Contents
from ..scene.of_constraint import constraint_scene
from ..scene.of_surroundings import surroundings_scene
from ..scene.scene import ASPECT
from ..scene.still import draw_scene
from . import risk_slices
from .figures import draw_flat, size_of, styled

DPI = 130

Strip = tuple[float, Callable[[Figure], object]]  # its height in inches, and what fills it


def as_png(contents: Contents) -> bytes:
    model, strips = contents.model, list[Strip]()
    width = max([size_of(view)[0] for view in contents.views] + [risk_slices.SIZE[0]] * bool(model.surroundings))
    if model.surroundings:
        cell = CellView(contents)
        words = [f"{cell.constraint.name}: {opening.about_things(model)}", *opening.what_can_be_done(model)]
        strips += [
            _text([*words, *opening.what_to_record(contents)], width, 10),
            (width / ASPECT, partial(draw_scene, scene=surroundings_scene(cell))),
            (risk_slices.SIZE[1], partial(risk_slices.draw_risk_slices, cell=cell)),
            _text([risk_slices.NOTE], width, 8),
        ]
    for view in contents.views:
        strips.append(_text([f"{view.constraint.name}: {summary.learned(view)}", summary.extent(view)], width, 10))
        if len(view.names) == 3:
            strips.append((width / ASPECT, partial(draw_scene, scene=constraint_scene(view))))
        strips.append((size_of(view)[1], partial(draw_flat, view=view)))
        if notes := summary.about_pictures(view):
            strips.append(_text(notes, width, 8))
    small_print = " ".join([summary.how_sure(model), "Assumed:", *model.assumptions])
    strips.append(
        _text(
            [*summary.about_plan(contents), *summary.cautions(model), *summary.about_known(model), small_print],
            width,
            8,
        )
    )
    pixels, data = [], io.BytesIO()
    with styled():
        for height, fill in strips:
            canvas = FigureCanvasAgg(Figure((width, height), dpi=DPI))
            fill(canvas.figure)
            canvas.draw()
            pixels.append(np.asarray(canvas.buffer_rgba()))
    imsave(data, np.vstack(pixels), format="png", dpi=DPI)
    return data.getvalue()


def _text(paragraphs: Sequence[str], width: float, points: float) -> Strip:
    lines = [line for each in paragraphs for line in textwrap.wrap(each, int(width * 132 / points))]

    def write(figure: Figure) -> None:
        figure.text(0.01, 0.5, "\n".join(lines), size=points, va="center", linespacing=1.3)

    return len(lines) * points * 1.35 / 72 + 0.15, write
