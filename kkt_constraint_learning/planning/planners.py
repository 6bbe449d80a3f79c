"""Chooses a planner, checks what it finds, and says what is in the way when it finds nothing."""

import logging
import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..budget import Budget
from ..errors import InputError, unknown_name
from ..model.checker import checked_risk
from ..model.model import Model
from ..model.motion.check import passes
from .free_space import FreeSpace
from .plans import NoPlan, Plan, refuse_bad_ends
from .risk.planner import plan_of_least_risk
from .search import Request, search, usual_steps
from .stomp import stomp

log = logging.getLogger(__name__)

PLANNERS = ("rrt", "trajopt", "stomp", "least_risk")
MOST_STEPS = 1000
DIAGNOSIS = 0.2  # the share of the time limit kept for finding what is in the way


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
    request = Request(ends, planner, steps, np.random.default_rng(seed))
    if model.surroundings and planner in (None, "least_risk") and not model.problem.system.dynamics:
        return plan_of_least_risk(model, request, allow_unsure, max_risk, Budget(time_limit))
    refuse_bad_ends(model, ends, allow_unsure, max_risk)
    budget = Budget(time_limit * (1 if allow_unsure else 1 - DIAGNOSIS))
    router = stomp if planner == "stomp" else FreeSpace.route
    if found := search(request, FreeSpace(model, ends, allow_unsure, max_risk), router, budget):
        if steps is None and model.problem.system.dynamics and len(found.controls) > usual_steps(model):
            log.warning("no plan was found in %d steps, so this one takes %d", usual_steps(model), len(found.controls))
        return found
    if not allow_unsure:
        found = search(request, FreeSpace(model, ends, True, max_risk), router, Budget(time_limit * DIAGNOSIS))
    if found and passes(model, found.states, found.controls, False, max_risk):
        return found
    raise _no_path(model, steps, found)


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
