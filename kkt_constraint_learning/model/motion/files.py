"""A motion as CSV, in the form of a demonstration."""

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...files import PathLike
from ...problem.system import TIME
from ...recordings.tables import column_names, format_csv, read_columns
from ..model import Model


def read_motion(model: Model, path: PathLike) -> tuple[Floats, Floats]:
    """States and controls exactly as written: a check must not judge a repaired motion."""
    system = model.problem.system
    table = read_columns(path, [*system.states, *system.controls])
    if not len(table):
        raise InputError(f"{path}: has no rows; give one for each waypoint")
    if system.dt and (system.dynamics or model.motion_rules) and TIME in column_names(path):
        gaps = np.diff(read_columns(path, [TIME])[:, 0])
        for row in np.flatnonzero(abs(gaps - system.dt) > 0.01 * system.dt)[:1]:
            raise InputError(
                f"{path}: rows {row} and {row + 1} are {gaps[row]:g} s apart, but the model's constraints are about "
                f"steps of {system.dt:g} s; resample the motion"
            )
    return table[:, : len(system.states)], table[:-1, len(system.states) :]


def format_motion(model: Model, states: Floats, controls: Floats, unsure: bool = False) -> str:
    """With a time column if the system has a `dt`, and a column `unsure` of ones if it is not proved safe."""
    system = model.problem.system
    header = [*system.states, *system.controls]
    table = np.hstack([states, np.vstack([controls, np.full((1, len(system.controls)), np.nan)])])
    if system.dt:
        header, table = [TIME, *header], np.column_stack([np.arange(len(table)) * system.dt, table])
    return format_csv(header + ["unsure"] * unsure, [row + [1] * unsure for row in table.tolist()])
