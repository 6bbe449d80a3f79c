"""Writes a report to a file."""

import os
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

WORTH_SHOWING = 0.01  # a suggestion's gain


def write_report(
    model: Model,
    path: PathLike,
    *,
    plan: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    suggestions: Sequence[Suggestion] | None = None,
    urdf: PathLike | None = None,
) -> None:
    """Draw and explain a model, in one file that is written atomically.

    A page needs no network. While it is made, the viewer's library listens on a free port of 127.0.0.1.

    Args:
        model: The model to show.
        path: A name that ends in .html for a page with 3-D views, or in .png for one still picture.
        plan: A motion to check and draw, of shape (rows, states), in the units of `model.states` (rad and m).
        controls: The plan's controls, of shape (rows - 1, controls), if the system has any.
        suggestions: What to record next. The default is those of `suggest(model)` that gain 1% or more.
        urdf: The robot's URDF file, near which its meshes are looked for. The default is the path in the problem file.
            A model with `surroundings` holds its own meshes. Where none are found, the robot is drawn as rods.

    Raises:
        InputError: `path` has another ending or cannot be written, `urdf` is no file, or `plan` has a wrong shape.
    """
    kind = Path(path).suffix.lower()
    if kind not in (".html", ".htm", ".png"):
        raise InputError(f"{path}: a report is a page or a picture; end its name in .html or .png")
    if urdf is not None and not os.path.isfile(urdf):
        raise InputError(f"{urdf}: there is no such file; name the robot's URDF")
    shown = None
    if plan is not None:
        states, inputs = checked_motion(model, plan, controls)
        shown = Plan(states, inputs, check_motion(model, states, inputs))
    if suggestions is None:
        suggestions = [each for each in suggest(model) if each.gain >= WORTH_SHOWING]
    contents = Contents(model, shown, suggestions, None if urdf is None else Path(urdf))
    write_atomically(path, as_png(contents) if kind == ".png" else as_html(contents))
