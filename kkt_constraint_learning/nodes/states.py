"""Named values from a request, put in a model's order."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError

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
