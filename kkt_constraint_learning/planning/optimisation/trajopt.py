"""Trajectory optimisation on CasADi: solve within walls, draw them again round the result, and repeat."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Floats
from ...budget import Budget
from ..free_space import FreeSpace
from ..paths import points_at
from .corridor import Corridor
from .program import MotionProgram

MOST_ROUNDS = 12
ENOUGH_PROGRESS = 0.03  # of the cost, in a round
NEAR_MISS = 0.02  # a motion no further than this behind a wall gets every round

Motion = tuple[Floats, Floats]


class Optimiser:
    def __init__(self, space: FreeSpace, steps: int) -> None:
        self._space, self._steps, model = space, steps, space.model
        rules = (*model.checker.rules, *model.motion_rules)
        self._corridors = [Corridor(rule, model.problem.system, space.allow_unsure) for rule in rules]
        self._program: MotionProgram | None = None

    def improve(self, states: Floats, controls: Floats, budget: Budget) -> Motion | None:
        """A motion that passes the check, from a guess that picks the way round."""
        space, best, cost = self._space, None, np.inf
        states = np.vstack([space.start, states[1:-1], space.goal])
        for corridor in self._corridors:
            corridor.forget()
        for _ in range(MOST_ROUNDS):
            if not budget.remaining():
                break
            walls = [corridor.walls(states, controls) for corridor in self._corridors]
            self._program = self._program or MotionProgram(space.model, self._steps, self._corridors, walls)
            found = self._program.solve(states, controls, walls)
            states, controls = found.states, found.controls
            if not np.isfinite(found.cost):
                break
            if space.allows_motion(states, controls):
                best = states, controls
            if cost - found.cost < ENOUGH_PROGRESS * abs(found.cost) and (best or found.crossing > NEAR_MISS):
                break
            cost = found.cost
        return best


def guesses(space: FreeSpace, routes: Sequence[Floats], steps: int) -> Iterator[Motion]:
    """Each route, timed; and with dynamics the demonstration that ends nearest, bent to this start and goal."""
    problem, shares = space.model.problem, np.linspace(0, 1, steps + 1)
    shown = problem.demonstrations if problem.system.dynamics else ()
    # Most systems need time to speed up and slow down, and controls near their usual values to hold still.
    eased = shares**2 * (3 - 2 * shares) if problem.system.dynamics else shares
    usual = np.zeros(len(problem.system.controls))
    if shown:
        usual = np.median(np.vstack([each.controls for each in shown]), axis=0)
    for route in routes:
        yield points_at(route, eased), np.tile(usual, (steps, 1))
    if shown:
        ends = np.array([space.start, space.goal])
        nearest = min(shown, key=lambda each: np.linalg.norm(each.states[[0, -1]] - ends))
        rows = np.hstack([nearest.states, np.vstack([nearest.controls, nearest.controls[-1:]])])
        states, controls = np.hsplit(points_at(rows, shares, np.arange(float(len(rows)))), [len(space.start)])
        yield states + np.linspace(space.start - states[0], space.goal - states[-1], steps + 1), controls[:-1]
