"""Finds the path of least risk, and decides whether it is within what the user accepts."""

from dataclasses import replace
from functools import partial

from ...budget import Budget
from ...model.model import Model
from ...model.motion.check import check_motion, passes
from ...model.motion.free_ends import with_free_ends
from ...verdict import Verdict
from ..free_space import FreeSpace
from ..plans import NoPlan, Plan, refuse_bad_ends
from ..search import Request, search
from .along_takes import along_takes
from .descent import BEST_WAY, ONE_WAY, least_risk

RESTARTS, RESTART_SECONDS = 30, 2.0  # the most that are spent on a plan that would be declined


def plan_of_least_risk(model: Model, request: Request, allow_unsure: bool, max_risk: float, budget: Budget) -> Plan:
    """Counting the ends as free takes longer than the search, so it is left until it is needed."""
    ends = request.ends
    judge = with_free_ends(model, ends) if (model.risk(ends) == 1).any() else model
    refuse_bad_ends(judge, ends, allow_unsure, 1.0)
    anywhere = FreeSpace(judge, ends, allow_unsure, max_risk if allow_unsure else 1.0)
    if (found := search(request, anywhere, least_risk, budget)) is None:
        raise NoPlan(
            "the start and the goal are allowed, but no path was found at any risk: the floor, the robot itself or "
            "another constraint seems to be in the way; try " + ("more steps" if request.steps else "more time")
        )
    if allow_unsure or found.verdict == Verdict.SAFE:
        return found
    if judge is model and 0 < max_risk >= found.risk:
        return found
    if not passes(judge, found.states, found.controls, False, max_risk):
        within = FreeSpace(model, ends, False, max_risk)
        if within.allows_each(ends).all() and (shown := search(request, within, along_takes, budget)):
            return shown
        # The hazard round an end may have sent the path out by the wrong side, so search again without it.
        judge = with_free_ends(model, ends) if judge is model else judge
        found = _searched_again(judge, request, found, max_risk, budget)
    result = check_motion(judge, found.states, max_risk=max_risk)
    if not result.accepted:
        raise NoPlan(
            f"the least risk found is {result.risk:.2g}, and --max-risk is {max_risk:g}: {result.reason}. "
            "Demonstrate there, or raise --max-risk",
            "risk",
            result.risk,
        )
    given = "" if judge is model else ", given that the robot can be at both ends (`kkt check --free-ends`)"
    return replace(found, risk=result.risk, reason=result.reason + given)


def _searched_again(model: Model, request: Request, found: Plan, max_risk: float, budget: Budget) -> Plan:
    """The least risky of `found` and of further searches. The best score need not go with the lowest peak of risk."""
    space, restarts = FreeSpace(model, request.ends, False, 1.0), Budget(min(budget.remaining(), RESTART_SECONDS))
    found = replace(found, risk=check_motion(model, found.states, max_risk=1.0).risk)
    for rounds, time in [(BEST_WAY, budget), *[(ONE_WAY, restarts)] * RESTARTS]:
        again = search(request, space, partial(least_risk, rounds=rounds), time)
        if again and again.risk < found.risk:
            found = again
        if found.risk <= max_risk or not restarts.remaining():
            break
    return found
