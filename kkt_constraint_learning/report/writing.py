"""Writes a report to a file."""

from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from ..errors import InputError
from ..files import PathLike, write_atomically
from ..model.model import Model
from ..model.motion.check import check_motion, checked_motion
from .contents import Contents, Plan
from .page import as_html
from .pictures.poster import as_png
from .suggestions.suggest import Suggestion, suggest


def write_report(
    model: Model,
    path: PathLike,
    *,
    plan: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    suggestions: Sequence[Suggestion] | None = None,
) -> None:
    """Write one offline page if `path` ends in .html, or one picture if it ends in .png.

    `plan` is (rows, states), with `controls` if the system has any; it is checked as well as drawn.
    `suggestions` defaults to `suggest(model)`. Raises InputError for another ending or a wrong shape.
    """
    kind = Path(path).suffix.lower()
    if kind not in (".html", ".htm", ".png"):
        raise InputError(f"{path}: a report is a page or a picture; end its name in .html or .png")
    shown = None
    if plan is not None:
        states, inputs = checked_motion(model, plan, controls)
        shown = Plan(states, inputs, check_motion(model, states, inputs))
    contents = Contents(model, shown, suggest(model) if suggestions is None else suggestions)
    write_atomically(path, as_png(contents) if kind == ".png" else as_html(contents))
