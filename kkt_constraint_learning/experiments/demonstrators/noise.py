"""Bounded errors for demonstrations, most of them at the bound and chosen to mislead."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...recordings.demonstration import Demonstration
from ..scenes.scene import Scene

Random = np.random.Generator


def _signs(values: Floats, random: Random) -> Floats:
    return np.asarray(random.choice([-1.0, 1.0], values.shape[1]))


def _bends(values: Floats, random: Random) -> Floats:
    """The ends go one way and the middle the other, as if an obstacle were there."""
    middle = abs(np.arange(len(values)) - random.uniform(0.3, 0.7) * len(values)) < random.uniform(1, len(values) / 3)
    return np.where(middle, 1.0, -1.0)[:, None] * _signs(values, random)


def _into_turns(values: Floats, random: Random) -> Floats:
    """Flattens each real turn, which also moves its contact into the obstacle."""
    turns = np.diff(values, 2, axis=0, prepend=values[:1], append=values[-1:])
    turns[[0, -1]] = 0
    turning = abs(turns) > 1e-6 * np.ptp(values)
    return np.asarray(np.where(turning, np.sign(turns), -np.sign(turns.sum(axis=0))))


PATTERNS: dict[str, Callable[[Floats, Random], Floats]] = {
    "uniform": lambda values, random: random.uniform(-1, 1, values.shape),
    "extreme": lambda values, random: random.choice([-1.0, 1.0], values.shape),
    "alternating": lambda values, random: (-1.0) ** np.arange(len(values))[:, None] * _signs(values, random),
    "shifted": lambda values, random: np.ones_like(values) * _signs(values, random),
    "bent": _bends,
    "flattened": _into_turns,
    "sharpened": lambda values, random: -_into_turns(values, random),
}


def with_noise(scene: Scene, bound: float, pattern: str, random: Random) -> Scene:
    """Every state and control is off by at most `bound`, and the problem says so."""

    def disturbed(values: Floats) -> Floats:
        # Just inside the bound, so that rounding cannot break it.
        return values + bound * (1 - 1e-6) * PATTERNS[pattern](values, random) if values.size else values

    def noisy(motion: Demonstration) -> Demonstration:
        return replace(motion, states=disturbed(motion.states), controls=disturbed(motion.controls))

    return scene.with_options(noise=bound).with_demonstrations(map(noisy, scene.demonstrations))
