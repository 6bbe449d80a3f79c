"""A bidirectional RRT on OMPL that keeps narrow limits.

Where limits are narrow, a state of OMPL's stands for its projection onto them, and an edge for the bridge between two
projections. The trees then grow in a thick tube round the limits, which random steps do hit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats
from ..budget import Budget
from .free_space import FreeSpace
from .ompl_setup import import_ompl, set_checkers
from .paths import shorten

STRIDE = 0.1  # of the search bounds' diagonal
TUBE = 0.1  # likewise


def rrt(space: FreeSpace, random: np.random.Generator, budget: Budget) -> Floats | None:
    """A shortened path whose every line is proved, or None if time runs out."""
    rows = space.bridge(space.start, space.goal)
    if rows is None:
        with _seeded(random) as ompl:
            corners = _search(ompl, space, budget)
        if corners is None:
            return None
        rows = [row for start, end in pairwise(corners) for row in space.bridge(start, end) or [end]]
    return shorten(space, np.array([space.start, *rows]), random, budget)


@contextmanager
def _seeded(random: np.random.Generator) -> Iterator[Any]:
    """OMPL has one source of seeds, and logs an error when it is set again, although samplers made later follow it."""
    ompl = import_ompl()
    level = ompl.util.getLogLevel()
    ompl.util.setLogLevel(ompl.util.LOG_NONE)
    try:
        ompl.util.RNG.setSeed(int(random.integers(1, 2**31)))
        yield ompl
    finally:
        ompl.util.setLogLevel(level)


def _search(ompl: Any, space: FreeSpace, budget: Budget) -> list[Floats] | None:
    width, diagonal = len(space.start), float(np.linalg.norm(space.bounds[1] - space.bounds[0]))
    ends = (tuple(space.start.tolist()), tuple(space.goal.tolist()))

    @lru_cache(maxsize=100_000)
    def placed(values: tuple[float, ...]) -> Floats | None:
        given = np.array(values)
        state = space.project(given) if space.project and values not in ends else given
        near = state is not None and (state is given or np.linalg.norm(state - given) < TUBE * diagonal)
        return state if near and state is not None and space.allows(state) else None

    def place(state: Any) -> Any:
        return placed(tuple(state[0:width]))

    def joined(start: Any, end: Any) -> bool:
        first, last = place(start), place(end)
        return first is not None and last is not None and space.bridge(first, last) is not None

    ambient, bounds = ompl.base.RealVectorStateSpace(width), ompl.base.RealVectorBounds(width)
    for index, (low, high) in enumerate(space.bounds.T):
        bounds.setLow(index, low)
        bounds.setHigh(index, high)
    ambient.setBounds(bounds)
    setup = ompl.geometric.SimpleSetup(ambient)
    set_checkers(setup.getSpaceInformation(), lambda state: place(state) is not None, joined)
    start, goal = ambient.allocState(), ambient.allocState()
    start[0:width], goal[0:width] = ends
    setup.setStartAndGoalStates(start, goal)
    planner = ompl.geometric.RRTConnect(setup.getSpaceInformation())
    planner.setRange(STRIDE * diagonal)
    setup.setPlanner(planner)
    setup.solve(ompl.base.PlannerTerminationCondition(lambda: not budget.remaining()))
    return [place(state) for state in setup.getSolutionPath().getStates()] if setup.haveExactSolutionPath() else None
