"""Turns a route into a motion that passes the whole check, with the optimiser's help where a route is not enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..budget import Budget
from ..model.model import Model
from ..model.motion.check import check_motion, passes
from .free_space import FreeSpace
from .paths import lengths_along, points_at, thinned, with_rows
from .plans import Plan

DEFAULT_STEPS = 30  # where no demonstration's timing says how many
LONGER = (1.5, 2.5)  # tried in turn when the default number of steps is too few
ROUTES = 6  # that trajectory optimisation chooses its first guesses from

Router = Callable[[FreeSpace, np.random.Generator, Budget], Floats | None]


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked for."""

    ends: Floats
    planner: str | None
    steps: int | None
    random: np.random.Generator


def search(request: Request, space: FreeSpace, find_route: Router, budget: Budget) -> Plan | None:
    model, steps = space.model, request.steps
    optimised = request.planner == "trajopt" or model.problem.system.dynamics
    for _ in range(ROUTES):
        if (route := find_route(space, request.random, budget)) is None:
            return None
        if optimised:
            break
        # Under surroundings a route has many rows that matter little, and the optimiser would not see the risk.
        rows = with_rows(space, thinned(route, steps) if steps and model.surroundings else route, steps)
        if steps in (None, len(rows) - 1) and (found := _checked(space, rows, rows[1:, :0])):
            return found
        # A route knows nothing of time, nor of rules on steps that shorter steps do not satisfy.
        if request.planner is None and ((steps and not model.surroundings) or model.motion_rules):
            break
    else:
        return None
    routes = [route]
    if len(route) > 2:
        others = (find_route(space, request.random, budget) for _ in range(ROUTES - 1))
        routes = _distinct([route, *(each for each in others if each is not None)])
    return _optimised(space, routes, steps, budget)


def usual_steps(model: Model) -> int:
    timed = model.problem.demonstrations if model.problem.system.dt else ()
    return max((len(each.controls) for each in timed), default=DEFAULT_STEPS)


def _checked(space: FreeSpace, states: Floats, controls: Floats) -> Plan | None:
    result = check_motion(space.model, states, controls, max_risk=space.max_risk)
    if result.accepted or (space.allow_unsure and passes(space.model, states, controls, allow_unsure=True)):
        return Plan(states, controls, result.verdict, result.reason, result.risk)
    return None


def _optimised(space: FreeSpace, routes: list[Floats], steps: int | None, budget: Budget) -> Plan | None:
    from .optimisation.trajopt import Optimiser, guesses

    usual = usual_steps(space.model)
    if not space.model.problem.system.dynamics:
        usual = max(usual, len(with_rows(space, routes[0], None)) - 1)
    for count in [steps] if steps else [usual, *(math.ceil(usual * factor) for factor in LONGER)]:
        optimiser = Optimiser(space, count)
        for guess in guesses(space, routes, count):
            if motion := optimiser.improve(*guess, budget):
                return _checked(space, *motion)
    return None


def _distinct(routes: list[Floats]) -> list[Floats]:
    """The shortest, and the next shortest that goes another way."""
    routes = sorted(routes, key=lambda route: lengths_along(route)[-1])
    first, *others = (points_at(route, np.linspace(0, 1, 9)) for route in routes)
    apart = [np.linalg.norm(each - first, axis=1).max() > 0.15 * lengths_along(routes[0])[-1] for each in others]
    return [routes[0], *(route for route, differs in zip(routes[1:], apart, strict=True) if differs)][:2]
