"""Any recording, read into a demonstration."""

from pathlib import Path

from ..base.files import PathLike
from .demonstration import Demonstration, Layout
from .options import ReadingOptions
from .tables import column_names, read_columns


def read_demonstration(path: PathLike, layout: Layout, options: ReadingOptions) -> Demonstration:
    states = read_columns(path, layout.states)
    controls = read_columns(path, layout.controls)[:-1] if layout.controls else states[:-1, :0]
    times = read_columns(path, ["t"])[:, 0] if "t" in column_names(path) else None
    return Demonstration(Path(path).name, states, controls, None if times is None else times - times[0])
