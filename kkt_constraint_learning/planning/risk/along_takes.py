"""A path that follows a take, for when nothing else is within the risk: where the robot has been is safe."""

import numpy as np

from ...arrays import Floats
from ...budget import Budget
from ..free_space import FreeSpace

TAKES_TRIED = 5


def along_takes(space: FreeSpace, random: np.random.Generator, budget: Budget) -> Floats | None:
    """Joins each end to its nearest row of one take, follows the take either way between them, and shortens that."""
    choices = []
    for take in space.model.problem.demonstrations:
        for rows in (take.states[each] for each in take.observed()):
            gaps = np.linalg.norm(rows[:, None] - space.ends, axis=2)
            first, last = gaps.argmin(axis=0)
            between = rows[first : last + 1] if first <= last else rows[last : first + 1][::-1]
            choices.append((gaps.min(axis=0).sum(), between))
    for _, between in sorted(choices, key=lambda choice: choice[0])[:TAKES_TRIED]:
        if (path := space.bridged(np.vstack([space.start, between, space.goal]))) is not None:
            return space.shortened(path, random, budget)
    return None
