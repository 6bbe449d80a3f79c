"""The report as one PNG: the answer, the pictures and the assumptions."""

import io
import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from .. import summary
from ..contents import Contents
from .figures import draw_flat, draw_solid, size_of, styled

DPI = 130

Strip = tuple[float, Callable[[Figure], object]]  # its height in inches, and what fills it


def as_png(contents: Contents) -> bytes:
    model, width = contents.model, max(size_of(view)[0] for view in contents.views)
    strips: list[Strip] = []
    for view in contents.views:
        strips.append(_text([f"{view.constraint.name}: {summary.learned(view)}", summary.extent(view)], width, 10))
        if len(view.names) == 3:
            strips.append((5.0, partial(draw_solid, view=view)))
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
