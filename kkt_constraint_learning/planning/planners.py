"""Chooses a planner, checks what it finds, and says what is in the way when it finds nothing."""

import logging
import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..budget import Budget
from ..errors import InputError, KktError, unknown_name
from ..model.model import Model
from ..model.motion.check import check_motion, passes
from ..verdict import Verdict
from .free_space import FreeSpace
from .paths import lengths_along, points_at, with_rows
from .stomp import stomp

log = logging.getLogger(__name__)

PLANNERS = ("rrt", "trajopt", "stomp")
MOST_STEPS = 1000
DEFAULT_STEPS = 30  # where no demonstration's timing says how many
LONGER = (1.5, 2.5)  # tried in turn when the default number of steps is too few
ROUTES = 6  # that trajectory optimisation chooses its first guesses from
DIAGNOSIS = 0.2  # the share of the time limit kept for finding what is in the way


@dataclass(frozen=True, eq=False)
class Plan:
    states: Floats  # (rows, states), from the start to the goal
    controls: Floats  # (rows - 1, controls)
    verdict: Verdict  # of `check_motion`: safe, or with `allow_unsure` perhaps unsure
    reason: str


class NoPlan(KktError):
    """`cause` is what is in the way: start, goal, unsure, or unknown if nothing was found to blame."""

    def __init__(self, message: str, cause: str = "unknown") -> None:
        super().__init__(f"no plan: {message}")
        self.cause = cause


def plan(
    model: Model,
    start: ArrayLike,
    goal: ArrayLike,
    planner: str | None = None,
    *,
    steps: int | None = None,
    allow_unsure: bool = False,
    seed: int | None = None,
    time_limit: float = 30.0,
) -> Plan:
    """A motion from `start` to `goal` that `check_motion` proves safe.

    `planner` is rrt, trajopt or stomp; by default trajopt with dynamics, and otherwise rrt. The plan has `steps` + 1
    rows if that is given. With `allow_unsure` it only avoids what is proved unsafe. `time_limit` is in seconds.
    Raises NoPlan, or InputError.
    """
    _refuse_bad_options(model, planner, steps, seed, time_limit)
    first, last = (_end(model, name, state, allow_unsure) for name, state in (("start", start), ("goal", goal)))
    random = np.random.default_rng(seed)

    def search(through_unsure: bool, seconds: float) -> Plan | None:
        motion = _search(FreeSpace(model, first, last, through_unsure), planner, steps, random, Budget(seconds))
        if motion is None:
            return None
        result = check_motion(model, *motion)
        return Plan(*motion, result.verdict, result.reason)

    if found := search(allow_unsure, time_limit * (1 if allow_unsure else 1 - DIAGNOSIS)):
        if steps is None and model.problem.system.dynamics and len(found.controls) > _usual_steps(model):
            log.warning("no plan was found in %d steps, so this one takes %d", _usual_steps(model), len(found.controls))
        return found
    if not allow_unsure and (found := search(True, time_limit * DIAGNOSIS)):
        if found.verdict == Verdict.SAFE:
            return found
        raise NoPlan(
            f"the unsure region is in the way. A path that avoids all that is proved unsafe is unsure {found.reason}. "
            "Demonstrate there, or pass --allow-unsure",
            "unsure",
        )
    blame = "what is proved unsafe seems to be in the way; try a longer time limit"
    if steps or model.problem.system.dynamics or model.motion_rules:
        blame = "what is proved unsafe, or a limit on the motion, seems to be in the way; try more steps or more time"
    raise NoPlan(f"the start and the goal are allowed, but no path was found even through the unsure region: {blame}")


def _refuse_bad_options(model: Model, planner: str | None, steps: int | None, seed: int | None, limit: float) -> None:
    if planner is not None and planner not in PLANNERS:
        raise unknown_name("planner", planner, PLANNERS)
    if model.problem.system.dynamics and planner not in (None, "trajopt"):
        raise InputError(f"the {planner} planner does not apply to a system with dynamics; use trajopt")
    if steps is not None and not (isinstance(steps, Integral) and 1 <= steps <= MOST_STEPS):
        raise InputError(f"steps is {steps}; give a whole number from 1 to {MOST_STEPS}")
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed is {seed}; give a whole number, 0 or more")
    if not 0 < limit < math.inf:
        raise InputError(f"the time limit is {limit}; give a positive number of seconds")


def _end(model: Model, name: str, values: ArrayLike, allow_unsure: bool) -> Floats:
    try:
        state = model.checker.checked(values).copy()
    except InputError as error:
        raise InputError(f"the {name}: {error}") from None
    if not (abs(state) < 1e15).all():
        raise InputError(f"the {name} holds a NaN or a huge value; give a number for each of {', '.join(model.states)}")
    verdict = model.verdict(state)
    if verdict == Verdict.UNSAFE or (verdict == Verdict.UNSURE and not allow_unsure):
        raise NoPlan(f"the {name} is {verdict!s}: {model.reason(state)}", name)
    return state


def _usual_steps(model: Model) -> int:
    timed = model.problem.demonstrations if model.problem.system.dt else ()
    return max((len(each.controls) for each in timed), default=DEFAULT_STEPS)


def _search(
    space: FreeSpace, planner: str | None, steps: int | None, random: np.random.Generator, budget: Budget
) -> tuple[Floats, Floats] | None:
    """A motion that has passed the check."""
    model = space.model
    find_route = stomp if planner == "stomp" else FreeSpace.route
    optimised = planner == "trajopt" or model.problem.system.dynamics
    for _ in range(ROUTES):
        if (route := find_route(space, random, budget)) is None:
            return None
        if optimised:
            break
        rows = with_rows(space, route, steps)
        if steps in (None, len(rows) - 1) and passes(model, rows, rows[1:, :0], space.allow_unsure):
            return rows, rows[1:, :0]
        # A route knows nothing of time, nor of rules on steps that shorter steps do not satisfy.
        if planner is None and (steps or model.motion_rules):
            break
    else:
        return None
    from .optimisation.trajopt import Optimiser, guesses

    routes = [route]
    if len(route) > 2:
        others = (find_route(space, random, budget) for _ in range(ROUTES - 1))
        routes = _distinct([route, *(each for each in others if each is not None)])
    usual = _usual_steps(model)
    if not model.problem.system.dynamics:
        usual = max(usual, len(with_rows(space, routes[0], None)) - 1)
    for count in [steps] if steps else [usual, *(math.ceil(usual * factor) for factor in LONGER)]:
        optimiser = Optimiser(space, count)
        for guess in guesses(space, routes, count):
            if motion := optimiser.improve(*guess, budget):
                return motion
    return None


def _distinct(routes: list[Floats]) -> list[Floats]:
    """The shortest, and the next shortest that goes another way."""
    routes = sorted(routes, key=lambda route: lengths_along(route)[-1])
    first, *others = (points_at(route, np.linspace(0, 1, 9)) for route in routes)
    apart = [np.linalg.norm(each - first, axis=1).max() > 0.15 * lengths_along(routes[0])[-1] for each in others]
    return [routes[0], *(route for route, differs in zip(routes[1:], apart, strict=True) if differs)][:2]
