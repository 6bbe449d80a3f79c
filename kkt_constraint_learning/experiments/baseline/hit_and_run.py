"""Motions that are cheaper than a demonstration and obey all that is known, drawn by hit-and-run.

If the demonstration is globally optimal, each of them breaks an unknown constraint somewhere. So does a cheaper way
between any two of its rows, and the shorter that stretch, the better it says where.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from ...arrays import Floats
from ...budget import Budget
from ...learning.evidence.linearised import Linearised
from ...problem.definition import Problem
from ...problem.expressions.program import Program
from ...recordings.demonstration import Demonstration

THINNING = 3  # steps of the walk for each sample kept
_TRIES = 25  # times that a chord, or a first step, is shortened
_NEWTON_STEPS = 20


@dataclass(frozen=True, eq=False)
class Sample:
    demonstration: int
    motion: Demonstration


class Walk:
    """Over the cheaper ways between two rows. A position is a move along the dynamics and the known equalities."""

    def __init__(self, problem: Problem, linearised: Linearised, weights: Floats, first: int, last: int) -> None:
        """`weights` is (2, weights), their least and greatest values. A motion must be cheaper for all between."""
        variables = linearised.variables
        self.problem, self.weights, self.shown = problem, weights, variables.motion
        self.task = problem.tasks[self.shown.task]
        places = np.flatnonzero(variables.free)
        is_control = places >= self.shown.states.size
        moving = (variables.rows + is_control > first) & (variables.rows < last)
        self._places = places[moving]
        self._values = np.concatenate([self.shown.states.ravel(), self.shown.controls.ravel()])
        equalities = linearised.equalities.matrix[:, moving].toarray()
        self._bound = equalities.any(axis=1)
        self._restore = np.linalg.pinv(equalities[self._bound])
        self._tangents = null_space(equalities[self._bound]) if self._bound.any() else np.eye(moving.sum())
        self._downhill = -weights.mean(axis=0) @ linearised.gradients[:, moving] @ self._tangents
        self._costs, self._defects = self._cost_terms(self.shown), self._equalities(self.shown)
        self._floors = [np.minimum(margin, 0) for margin in self._margins(self.shown)]
        self._reach = float(np.linalg.norm(self._values[self._places] - self._centre()[self._places])) + float(
            np.linalg.norm(np.diff(self.shown.states[first : last + 1], axis=0), axis=1).sum()
        )
        self.position = np.zeros(self._tangents.shape[1])

    def start(self, random: np.random.Generator) -> bool:
        """Leaves the demonstration for a cheaper motion, if one is near: downhill, or failing that at random."""
        slope = float(np.linalg.norm(self._downhill))
        if slope < 10 * self.problem.stationarity_tolerance:
            return False
        for length in self._reach * 0.5 ** np.arange(1, _TRIES // 2):
            if self.motion_at(self._downhill / slope * length):
                self.position, self._reach = self._downhill / slope * length, 4 * length
                return True
        return any(self.step(random) for _ in range(THINNING))

    def step(self, random: np.random.Generator) -> Demonstration | None:
        """Picks a line at random and a point on it, shortening the chord toward the old point after each miss."""
        direction = random.normal(size=self.position.shape)
        direction /= np.linalg.norm(direction)
        ends = ((np.array([0, 1]) - random.random()) * 2 * self._reach).tolist()
        for _ in range(_TRIES):
            distance = random.uniform(ends[0], ends[1])
            if motion := self.motion_at(self.position + distance * direction):
                self.position = self.position + distance * direction
                return motion
            ends[distance > 0] = distance
        return None

    def motion_at(self, position: Floats) -> Demonstration | None:
        """None unless it is cheaper, by more than an optimiser's error could gain, and obeys what is known."""
        values, split = self._values.copy(), self.shown.states.size
        states, controls = values[:split].reshape(self.shown.states.shape), values[split:]
        motion = replace(self.shown, states=states, controls=controls.reshape(self.shown.controls.shape))
        values[self._places] += self._tangents @ position  # the motion's arrays are views of `values`
        worst = np.inf
        for _ in range(_NEWTON_STEPS):
            defects = (self._equalities(motion) - self._defects)[self._bound]
            previous, worst = worst, abs(defects).max(initial=0)
            if not 1e-9 < worst < previous:
                break
            values[self._places] -= self._restore @ defects
        if not worst <= 1e-9:
            return None
        change = (self.weights * (self._cost_terms(motion) - self._costs)).max(axis=0).sum()
        if not change < -self.problem.stationarity_tolerance * (1 + abs(values - self._values).sum()):
            return None
        obeys = all((margin >= floor).all() for margin, floor in zip(self._margins(motion), self._floors, strict=True))
        return motion if obeys else None

    def _centre(self) -> Floats:
        """The states as shown and the mean controls: how far the controls vary sets the size of a step."""
        controls = np.broadcast_to(self.shown.controls.mean(axis=0), self.shown.controls.shape)
        return np.concatenate([self.shown.states.ravel(), controls.ravel()])

    def _along(self, program: Program, motion: Demonstration) -> Floats:
        return program(self.problem.system.table(program, motion.states, motion.controls))

    def _cost_terms(self, motion: Demonstration) -> Floats:
        totals = np.zeros(len(self.problem.weights))
        for term in self.task.cost:
            totals[term.weight] += self._along(term.program, motion).sum()
        return totals

    def _margins(self, motion: Demonstration) -> list[Floats]:
        return [self._along(known.program, motion) for known in self.task.known if not known.equality]

    def _equalities(self, motion: Demonstration) -> Floats:
        """In the order of `Linearised.equalities`."""
        parts = [self._along(known.program, motion).ravel() for known in self.task.known if known.equality]
        if dynamics := self.problem.system.dynamics:
            parts.insert(0, (motion.states[1:] - self._along(dynamics, motion)[: len(motion.states) - 1]).ravel())
        return np.concatenate([np.zeros(0), *parts])


def draw_cheaper(
    problem: Problem, linearised: Linearised, weights: Floats, count: int, random: np.random.Generator, budget: Budget
) -> Iterator[Demonstration]:
    """Up to `count` cheaper motions: half over the shortest stretches that have any, and the rest over longer ones."""
    rows, levels = len(linearised.variables.motion.states), []
    for length in sorted({min(2**power, rows) for power in range(1, rows.bit_length() + 1)}):
        walks = []
        # A stretch may end beyond the last row, which then moves unless it is a goal.
        for first in sorted({*range(0, rows - length, max(length // 4, 1)), rows - length}):
            budget.check()
            walk = Walk(problem, linearised, weights, first, first + length)
            if walk.start(random):
                walks.append(walk)
        if walks:
            levels.append(walks)
    for index, walks in enumerate(levels):
        share = count if index == len(levels) - 1 else (count + 1) // 2
        count -= share
        order = random.permutation(len(walks))
        for turn in range(share):
            budget.check()
            steps = [walks[order[turn % len(walks)]].step(random) for _ in range(THINNING)]
            if motions := [motion for motion in steps if motion]:
                yield motions[-1]
