"""Warns of an export that refuses the places where the demonstrations began or ended."""

from pathlib import PurePath

import numpy as np

from ...arrays import Bools, Floats
from ...model.model import Model


def end_states(model: Model) -> Floats:
    """Each demonstration's first state, and then its last."""
    return np.reshape([each.states[[0, -1]] for each in model.problem.demonstrations], (-1, len(model.states)))


def refused_ends(model: Model, refused: dict[str, Bools], max_risk: float = 0.0) -> list[str]:
    """A note, if a constraint's export refuses some of `end_states` although the model accepts them."""
    ends = end_states(model)
    accepted = np.array([model.is_safe(state, max_risk) for state in ends], bool)
    lost = {name: mask & accepted for name, mask in refused.items() if len(ends) and (mask & accepted).any()}
    if not lost:
        return []
    which = np.flatnonzero(np.any(list(lost.values()), axis=0))
    take = PurePath(model.problem.demonstrations[which[0] // 2].name).name
    remedy = ", or a higher max_risk for a scene" if model.surroundings else ""
    return [
        f"{', '.join(lost)}: the export refuses {len(which)} of the demonstrations' {len(ends)} starts and goals, such "
        f"as the {'goal' if which[0] % 2 else 'start'} of {take}, although the model accepts them. MoveIt cannot plan "
        f"from or to those; use the collision plugin{remedy}"
    ]
