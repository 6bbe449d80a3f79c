"""The one entry point for learning."""

import logging
import math
from collections.abc import Callable
from threading import Event

from ..budget import Budget, Progress
from ..errors import InputError, unknown_name
from ..model.model import Model
from ..problem.constraints.orientations import refuse_singular
from ..problem.definition import Problem

log = logging.getLogger(__name__)

METHODS = ("decomposition", "paper")


def learn(
    problem: Problem,
    *,
    time_limit: float | None = None,
    previous: Model | None = None,
    method: str = "decomposition",
    big_m: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
) -> Model:
    """Compile every constraint that explains the problem's demonstrations into a model.

    After `time_limit` seconds, or once `stop` is set, it returns a sound model with less coverage. `previous` is a
    model of the same problem with some of the demonstrations, whose proofs are reused. `big_m` bounds the
    multipliers of `method="paper"`. Raises NoExplanation if nothing explains the demonstrations.
    """
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if not problem.demonstrations:
        raise InputError("there are no demonstrations; give at least one")
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}; give a number of seconds, or none")
    if big_m is not None and (method != "paper" or not 0 < big_m < math.inf):
        raise InputError("big-M takes a positive number, and only with the method `paper`")
    refuse_singular(problem)
    budget = Budget(time_limit, stop, progress)
    if method == "paper":
        from .milp.learning import learn_by_milp

        model = learn_by_milp(problem, budget, big_m)
    elif problem.noise is None:
        from .people.parametric.fitting import estimate

        model = estimate(problem, budget)
    else:
        from .optimal.decomposition import learn_by_decomposition

        model = learn_by_decomposition(problem, budget, previous)
    for warning in model.findings.warnings:
        log.warning("%s", warning)
    return model


def first_explanation(problem: Problem) -> bool:
    """Whether anything explains the demonstrations. It stops at the first that does, so it yields no verdicts."""
    from .optimal.decomposition import start_search

    return bool(start_search(problem, Budget(), None).seen)
