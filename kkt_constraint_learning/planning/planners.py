"""Chooses a planner, checks what it finds, and says what is in the way when it finds nothing."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..budget import Budget
from ..errors import InputError, KktError, unknown_name
from ..model.checker import checked_risk
from ..model.model import Model
from ..model.motion.check import check_motion, passes
from ..verdict import Verdict
from .along_takes import along_takes
from .free_ends import with_free_ends
from .free_space import FreeSpace
from .least_risk import least_risk
from .paths import lengths_along, points_at, with_rows
from .stomp import stomp

log = logging.getLogger(__name__)

PLANNERS = ("rrt", "trajopt", "stomp", "least_risk")
MOST_STEPS = 1000
DEFAULT_STEPS = 30  # where no demonstration's timing says how many
LONGER = (1.5, 2.5)  # tried in turn when the default number of steps is too few
ROUTES = 6  # that trajectory optimisation chooses its first guesses from
DIAGNOSIS = 0.2  # the share of the time limit kept for finding what is in the way

Router = Callable[[FreeSpace, np.random.Generator, Budget], Floats | None]


@dataclass(frozen=True, eq=False)
class Plan:
    """A motion that `check_motion` has accepted."""

    states: Floats  # (rows, states), from the start to the goal
    controls: Floats  # (rows - 1, controls)
    verdict: Verdict  # safe or, with `allow_unsure` or `max_risk`, perhaps unsure
    reason: str
    risk: float = 1.0  # no state on the motion has a higher one


class NoPlan(KktError):
    """`cause` is what is in the way: start, goal, unsure, risk, or unknown if nothing was found to blame.

    For the cause `risk`, the attribute `risk` is that of the best path found. Otherwise it is 1.
    """

    def __init__(self, message: str, cause: str = "unknown", risk: float = 1.0) -> None:
        super().__init__(f"no plan: {message}")
        self.cause, self.risk = cause, risk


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
    max_risk: float = 0.0,
) -> Plan:
    """Find a motion that is proved safe or, under surroundings, a short one of least risk.

    Under surroundings the plan also avoids self-collision, and takes it that the robot can be at both ends.

    Args:
        model: What was learned.
        start: A value for each of `model.states`, in metres and radians.
        goal: Likewise.
        planner: rrt, trajopt, stomp or least_risk. The default is trajopt with dynamics, least_risk under
            surroundings, and otherwise rrt.
        steps: The plan has one more row than this, which is at most 1000. By default it has as many as it needs.
        allow_unsure: Avoid only what is proved unsafe.
        seed: Makes the run repeatable, unless the time limit cuts it short.
        time_limit: In seconds.
        max_risk: From 0 to 1, as for `Model.is_safe`.

    Returns:
        The rows of states and controls, with their verdict and risk.

    Raises:
        NoPlan: An end is not allowed, or no path was found; its `cause` tells which.
        InputError: An argument is wrong, or the planner does not apply to the model.
    """
    _refuse_bad_options(model, planner, steps, seed, time_limit)
    max_risk = checked_risk(max_risk)
    ends = np.array([_checked_end(model, name, state) for name, state in (("start", start), ("goal", goal))])
    request = _Request(ends, planner, steps, np.random.default_rng(seed))
    if model.surroundings and planner in (None, "least_risk") and not model.problem.system.dynamics:
        return _plan_of_least_risk(model, request, allow_unsure, max_risk, Budget(time_limit))
    _refuse_bad_ends(model, ends, allow_unsure, max_risk)
    budget = Budget(time_limit * (1 if allow_unsure else 1 - DIAGNOSIS))
    if found := request.search(FreeSpace(model, ends, allow_unsure, max_risk), budget):
        if steps is None and model.problem.system.dynamics and len(found.controls) > _usual_steps(model):
            log.warning("no plan was found in %d steps, so this one takes %d", _usual_steps(model), len(found.controls))
        return found
    if not allow_unsure:
        found = request.search(FreeSpace(model, ends, True, max_risk), Budget(time_limit * DIAGNOSIS))
    if found and passes(model, found.states, found.controls, False, max_risk):
        return found
    raise _no_path(model, steps, found)


@dataclass(frozen=True, eq=False)
class _Request:
    ends: Floats
    planner: str | None
    steps: int | None
    random: np.random.Generator

    def search(self, space: FreeSpace, budget: Budget, router: Router | None = None) -> Plan | None:
        router = router or (stomp if self.planner == "stomp" else FreeSpace.route)
        if (motion := _search(space, router, self.planner, self.steps, self.random, budget)) is None:
            return None
        result = check_motion(space.model, *motion, max_risk=space.max_risk)
        return Plan(*motion, result.verdict, result.reason, result.risk)


def _no_path(model: Model, steps: int | None, through_unsure: Plan | None) -> NoPlan:
    if through_unsure:
        return NoPlan(
            "the unsure region is in the way. A path that avoids all that is proved unsafe is unsure "
            f"{through_unsure.reason}. Demonstrate there, or pass --allow-unsure",
            "unsure",
        )
    blame = "what is proved unsafe seems to be in the way; try a longer time limit"
    if steps or model.problem.system.dynamics or model.motion_rules:
        blame = "what is proved unsafe, or a limit on the motion, seems to be in the way; try more steps or more time"
    return NoPlan(f"the start and the goal are allowed, but no path was found even through the unsure region: {blame}")


def _plan_of_least_risk(model: Model, request: _Request, allow_unsure: bool, max_risk: float, budget: Budget) -> Plan:
    """Counting the ends as free takes longer than the search, so it is left until it is needed."""
    ends, judge = request.ends, model
    if not model.checker.accepts_each(ends, 1.0, allow_unsure).all():
        judge = with_free_ends(model, ends)
    _refuse_bad_ends(judge, ends, allow_unsure, 1.0)
    if (found := request.search(FreeSpace(judge, ends, allow_unsure, 1.0), budget, least_risk)) is None:
        raise NoPlan(
            "the start and the goal are allowed, but no path was found at any risk: the floor, the robot itself or "
            "another constraint seems to be in the way; try a longer time limit"
        )
    if not (allow_unsure or found.risk <= max_risk or passes(judge, found.states, found.controls, False, max_risk)):
        within = FreeSpace(model, ends, False, max_risk)
        if within.allows_each(ends).all() and (shown := request.search(within, budget, along_takes)):
            return shown
        judge = with_free_ends(model, ends) if judge is model else judge
        result = check_motion(judge, found.states, max_risk=max_risk)
        if not result.accepted:
            raise NoPlan(
                f"the least risk found is {result.risk:.2g}, and --max-risk is {max_risk:g}; {result.reason}. "
                "Demonstrate there, or raise --max-risk",
                "risk",
                result.risk,
            )
        found = replace(found, risk=result.risk)
    if found.verdict != Verdict.SAFE and not allow_unsure:
        given = ", given that the robot can be at the start and the goal" * (judge is not model)
        found = replace(
            found, reason=f"it is not proved safe, but wherever it is not, its risk is within {max_risk:g}{given}"
        )
    return found


def _refuse_bad_options(model: Model, planner: str | None, steps: int | None, seed: int | None, limit: float) -> None:
    if planner is not None and planner not in PLANNERS:
        raise unknown_name("planner", planner, PLANNERS)
    if model.problem.system.dynamics and planner not in (None, "trajopt"):
        raise InputError(f"the {planner} planner does not apply to a system with dynamics; use trajopt")
    if planner == "least_risk" and not model.surroundings:
        raise InputError("the least_risk planner needs a model with surroundings; use rrt")
    if steps is not None and not (isinstance(steps, Integral) and 1 <= steps <= MOST_STEPS):
        raise InputError(f"steps is {steps}; give a whole number from 1 to {MOST_STEPS}")
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed is {seed}; give a whole number, 0 or more")
    if not 0 < limit < math.inf:
        raise InputError(f"the time limit is {limit}; give a positive number of seconds")


def _checked_end(model: Model, name: str, values: ArrayLike) -> Floats:
    try:
        state = model.checker.checked(values).copy()
    except InputError as error:
        raise InputError(f"the {name}: {error}") from None
    if not (abs(state) < 1e15).all():
        raise InputError(f"the {name} holds a NaN or a huge value; give a number for each of {', '.join(model.states)}")
    return state


def _refuse_bad_ends(model: Model, ends: Floats, allow_unsure: bool, max_risk: float) -> None:
    allowed = model.checker.accepts_each(ends, max_risk, allow_unsure)
    for name, state, is_allowed in zip(("start", "goal"), ends, allowed, strict=True):
        if not is_allowed:
            raise NoPlan(f"the {name} is {model.verdict(state)!s}: {model.reason(state)}", name)
        if model.surroundings and (links := model.surroundings.self_collision(state)):
            raise NoPlan(f"at the {name}, {' and '.join(links)} may touch each other; move it a little", name)


def _usual_steps(model: Model) -> int:
    timed = model.problem.demonstrations if model.problem.system.dt else ()
    return max((len(each.controls) for each in timed), default=DEFAULT_STEPS)


def _search(
    space: FreeSpace,
    find_route: Router,
    planner: str | None,
    steps: int | None,
    random: np.random.Generator,
    budget: Budget,
) -> tuple[Floats, Floats] | None:
    """A motion that has passed the check."""
    model = space.model
    optimised = planner == "trajopt" or model.problem.system.dynamics
    for _ in range(ROUTES):
        if (route := find_route(space, random, budget)) is None:
            return None
        if optimised:
            break
        rows = with_rows(space, route, steps)
        if steps in (None, len(rows) - 1) and passes(model, rows, rows[1:, :0], space.allow_unsure, space.max_risk):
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
