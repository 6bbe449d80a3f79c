"""Named values from a request, put in a model's order."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..recordings.demonstration import Layout
from ..recordings.units import OFF_LOCK

MAX_NAMES = 10_000


def columns_of(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where each wanted name is among `names`. Other names are ignored, even when repeated."""
    if not names:
        raise InputError(f"the request names no joint; give names and positions for {', '.join(wanted)}")
    if len(names) > MAX_NAMES:
        raise InputError(f"the request has more than {MAX_NAMES} names; send only {', '.join(wanted)}")
    index = {name: column for column, name in enumerate(names)}
    if len(index) < len(names) and (repeated := [name for name in wanted if names.count(name) > 1]):
        raise InputError(f"the request names {', '.join(repeated)} more than once; give each joint once")
    try:
        return [index[name] for name in wanted]
    except KeyError:
        missing = ", ".join(name for name in wanted if name not in index)
        raise InputError(f"the request has no position for {missing}; the model needs {', '.join(wanted)}") from None


def state_of(names: Sequence[str], positions: Sequence[float], wanted: Sequence[str]) -> Floats:
    """One state, with every value finite."""
    columns = columns_of(names, wanted)
    if len(positions) != len(names):
        raise InputError(f"the request has {len(names)} names and {len(positions)} positions; give one for each name")
    state = np.array([positions[column] for column in columns], dtype=float)
    if not np.isfinite(state).all():
        column = int(np.argmin(np.isfinite(state)))
        value = "NaN" if np.isnan(state[column]) else "infinite"
        raise InputError(f"{wanted[column]} is {value}; give a finite position")
    return state


def off_lock(layout: Layout, names: Sequence[str], rows: Floats) -> dict[str, Bools]:
    """For each joint of the arm that the problem locks and a request names: the rows that put it elsewhere."""
    off = {}
    for column, name in enumerate(names):
        if name in layout.locked:
            value, turns = layout.locked[name]
            with np.errstate(invalid="ignore"):
                error = rows[:, column] - value
                off[name] = abs((error + np.pi) % (2 * np.pi) - np.pi if turns else error) > OFF_LOCK
    return off


def check_locks(layout: Layout, names: Sequence[str], positions: Sequence[float] | Floats) -> None:
    """The model knows nothing of a state in which a locked joint is elsewhere. Raises InputError for one."""
    if layout.locked.keys().isdisjoint(names):
        return
    for name, off in off_lock(layout, names, np.array([positions], dtype=float)).items():
        if off[0]:
            raise InputError(
                f"{name} is at {positions[list(names).index(name)]:.4g}, and the model holds only with it locked at "
                f"{layout.locked[name][0]:g}; move it there, or list it under `system.joints` and learn again"
            )


def in_order(layout: Layout, names: Sequence[str], columns: Sequence[int], rows: Floats) -> Floats:
    """These columns of the rows. A row with a locked joint elsewhere becomes NaN, which is unsure."""
    states = rows[:, list(columns)]
    for off in off_lock(layout, names, rows).values():
        states[off] = np.nan
    return states
