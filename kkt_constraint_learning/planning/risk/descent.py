"""A short path of least risk: covariant gradient descent, as in CHOMP, from first guesses that the takes suggest.

A path is scored by log(NEGLIGIBLE + its exposure) + DETOUR_PRICE * its length over the straight line's. Its exposure is
the integral of the surroundings' smooth cost along it, which is larger nearer to things and so keeps clearance.
"""

from functools import cache
from typing import Any

import numpy as np

from ...arrays import Floats
from ...budget import Budget
from ..free_space import FreeSpace
from ..paths import evenly

NEGLIGIBLE = 1e-3  # exposure, in hazard times radians, below which a longer way gains little
DETOUR_PRICE = 3.0  # so a tenth more length must cut the exposure by a quarter
ROW_GAP = 0.12  # radians between rows of the straight line; an arm's hand then moves by less than its own width
FEWEST_ROWS, MOST_ROWS = 8, 40
GUESSES = 32
GUESS_ROWS = 10  # that a guess is first scored at
ROUNDS = ((4, 4), (1, 10))  # so many of the best paths take so many steps
FIRST_STEP = 0.15  # radians that the row which moves most is moved


def least_risk(space: FreeSpace, random: np.random.Generator, budget: Budget) -> Floats | None:
    """A path whose every line `space` allows, or None if time runs out. The risk is lowered, not bounded."""
    straight = float(np.linalg.norm(space.goal - space.start))
    if not straight:
        return space.bridged(space.ends)
    guesses = _guesses(space, int(np.clip(straight / ROW_GAP + 2, FEWEST_ROWS, MOST_ROWS)), random)
    guesses = guesses[np.argsort(_Descent(space, evenly(guesses, GUESS_ROWS), straight).scores)]
    descent = _Descent(space, guesses[: ROUNDS[0][0]], straight)
    for count, steps in ROUNDS:
        descent.keep_best(count)
        descent.run(steps, budget)
    descent.keep_best(1)
    if (path := space.bridged(descent.paths[0])) is not None:
        return path
    # Another constraint or the arm itself is in the way, which the cost knows nothing of. Start from allowed paths,
    # and take only steps that stay allowed.
    allowed = [guess for guess in guesses if space.bridged(guess) is not None][: ROUNDS[0][0]]
    if not allowed:
        if (path := space.route(random, budget)) is None:
            return None
        allowed = [evenly(path[None], guesses.shape[1])[0]]
    descent = _Descent(space, np.array(allowed), straight, strict=True)
    for count, steps in ROUNDS:
        descent.keep_best(count)
        descent.run(2 * steps, budget)
    descent.keep_best(1)
    return path if (better := space.bridged(descent.paths[0])) is None else better


def _guesses(space: FreeSpace, rows: int, random: np.random.Generator) -> Floats:
    """The straight line, and the line bent sideways toward states of the takes, where the arm is known to be free."""
    shares, change = np.linspace(0, 1, rows), space.goal - space.start
    shown = space.shown if len(space.shown) else space.ends
    aside = shown[random.integers(len(shown), size=GUESSES)] - space.ends.mean(axis=0)
    aside -= np.outer(aside @ change, change) / (change @ change)
    aside *= np.append(0, random.uniform(0.3, 1, GUESSES - 1))[:, None]
    bend = (4 * shares * (1 - shares)) ** 0.7
    return _within_limits(space, space.start + np.outer(shares, change) + bend[:, None] * aside[:, None])


def _within_limits(space: FreeSpace, paths: Floats) -> Floats:
    room = 1e-6 * (space.bounds[1] - space.bounds[0])  # a proof needs some, for rounding
    paths[:, 1:-1] = space.project(np.clip(paths[:, 1:-1], space.bounds[0] + room, space.bounds[1] - room))
    paths[:, 0], paths[:, -1] = space.ends
    return paths


class _Descent:
    """Several paths, (paths, rows, states), each with a step size of its own."""

    def __init__(self, space: FreeSpace, paths: Floats, straight: float, strict: bool = False) -> None:
        self._space, self._straight, self._strict = space, straight, strict
        self.paths, self._steps = paths, np.full(len(paths), min(FIRST_STEP, straight / 4))
        self.scores, self._slopes = self._score(paths)

    def keep_best(self, count: int) -> None:
        best = np.argsort(self.scores)[:count]
        self.paths, self.scores = self.paths[best], self.scores[best]
        self._slopes, self._steps = self._slopes[best], self._steps[best]

    def run(self, steps: int, budget: Budget) -> None:
        for _ in range(steps):
            if not budget.remaining():
                return
            downhill = -_smoothing(self.paths.shape[1]) @ self._slopes
            largest = np.sqrt((downhill**2).sum(axis=2).max(axis=1)) + 1e-12
            tried = self.paths.copy()
            tried[:, 1:-1] += downhill * (self._steps / largest)[:, None, None]
            tried = _within_limits(self._space, evenly(tried, tried.shape[1]))
            scores, slopes = self._score(tried)
            better = scores < self.scores
            for index in np.flatnonzero(better) if self._strict else ():
                better[index] = self._space.bridged(tried[index]) is not None
            self.paths[better], self.scores[better], self._slopes[better] = (x[better] for x in (tried, scores, slopes))
            self._steps *= np.where(better, 1.3, 0.4)

    def _score(self, paths: Floats) -> tuple[Floats, Floats]:
        """Each path's score, and its gradient at the inner rows."""
        surroundings: Any = self._space.model.surroundings
        costs, pushes = surroundings.costs(paths[:, 1:-1].reshape(-1, paths.shape[2]))
        costs, pushes = costs.reshape(len(paths), -1), pushes.reshape(len(paths), -1, paths.shape[2])
        lines = paths[:, 1:] - paths[:, :-1]
        lengths = np.sqrt((lines**2).sum(axis=2)) + 1e-12
        spans = (lengths[:, 1:] + lengths[:, :-1]) / 2
        exposure = NEGLIGIBLE + (costs * spans).sum(axis=1)
        price, directions = DETOUR_PRICE / self._straight, lines / lengths[..., None]
        # Moving a row along the path changes nothing, so only the part of a push across the path counts.
        along = (directions[:, 1:] + directions[:, :-1]) / 2
        pushes = pushes - along * (pushes * along).sum(axis=2, keepdims=True)
        tension = (costs / exposure[:, None] + price)[..., None] * (directions[:, :-1] - directions[:, 1:])
        slopes = pushes * (spans / exposure[:, None])[..., None] + tension
        return np.log(exposure) + price * lengths.sum(axis=1), slopes


@cache
def _smoothing(rows: int) -> Floats:
    """The inverse of the squared steps' Hessian, which spreads a push at one row over the whole path."""
    differences = np.diff(np.eye(rows), axis=0)[:, 1:-1]
    return np.asarray(np.linalg.inv(differences.T @ differences))
