"""STOMP (Kalakrishnan and others, 2011), with the model's verdicts as its only cost."""

from functools import cache

import numpy as np

from ..arrays import Floats
from ..budget import Budget
from .free_space import FreeSpace

ROWS = 25
ROLLOUTS = 16
SAMPLES = 4  # verdicts asked along each step
ITERATIONS = 60  # before it starts again with other noise
REFINEMENTS = 25  # after the first proved path
SHARPNESS = 10.0


def stomp(space: FreeSpace, random: np.random.Generator, budget: Budget) -> Floats | None:
    """A smooth path whose every line is proved, or None if time runs out."""
    if (line := space.bridged(space.ends)) is not None and len(line) == 2:
        return line
    span = space.bounds[1] - space.bounds[0]
    size = min(np.linalg.norm(space.goal - space.start) / np.linalg.norm(span), 0.3)
    attempt = 0
    while budget.remaining():
        if (path := _descend(space, span * size * 0.3 * 1.6 ** (attempt % 5), random, budget)) is not None:
            return path
        attempt += 1
    return None


def _descend(space: FreeSpace, spread: Floats, random: np.random.Generator, budget: Budget) -> Floats | None:
    colouring, smoothing = _filters()
    path, best, shortest = np.linspace(space.start, space.goal, ROWS), None, np.inf
    remaining = ITERATIONS
    while remaining and budget.remaining():
        remaining -= 1
        noise = colouring @ random.standard_normal((ROLLOUTS, ROWS - 2, len(spread))) * spread
        noise[0] = 0
        rollouts = np.repeat(path[None], ROLLOUTS, axis=0)
        rollouts[:, 1:-1] = space.project(np.clip(path[1:-1] + noise, *space.bounds))
        blocked = _blocked(space, rollouts)
        lengths = np.linalg.norm(np.diff(rollouts, axis=1), axis=2).sum(axis=1)
        for index in sorted(np.flatnonzero((lengths < shortest) & ~blocked.any(axis=1)), key=lengths.__getitem__):
            if (proved := space.bridged(rollouts[index])) is not None:
                remaining = REFINEMENTS if best is None else remaining
                best, shortest, path = proved, lengths[index], rollouts[index]
                break
        # A row answers mostly for its own two steps, and partly for the whole rollout.
        costs = blocked[:, 1:] + blocked[:, :-1] + 2 * blocked.mean(axis=1, keepdims=True)
        costs += 0.1 * (lengths / lengths.min())[:, None]
        weights = np.exp(-SHARPNESS * (costs - costs.min(axis=0)) / (np.ptp(costs, axis=0) + 1e-12))
        change = np.einsum("kt,ktd->td", weights / weights.sum(axis=0), rollouts[:, 1:-1] - path[1:-1])
        path = path.copy()
        path[1:-1] += smoothing @ change
        if best is not None:
            spread = spread * 0.87
    return best


@cache
def _filters() -> tuple[Floats, Floats]:
    """Noise of least acceleration, whose middle row has unit spread; and the smoothing of an update."""
    colouring = np.linalg.inv(np.diff(np.eye(ROWS), 2, axis=0)[:, 1:-1])
    covariance = colouring @ colouring.T
    return colouring / np.sqrt(covariance.max()), covariance / np.linalg.norm(covariance, 2)


def _blocked(space: FreeSpace, rollouts: Floats) -> Floats:
    """(rollouts, steps): the share of each step that is not allowed. Narrow limits hold only at rows, till bridged."""
    shares = np.linspace(0, 1, 1 if space.is_narrow else SAMPLES, endpoint=False)[:, None]
    states = rollouts[:, :-1, None] + shares * np.diff(rollouts, axis=1)[:, :, None]
    return 1 - space.allows_each(states.reshape(-1, states.shape[-1])).reshape(states.shape[:-1]).mean(axis=2)
