"""The one entry point for learning: check the request, choose a method, run it."""

import logging
import math
from collections.abc import Callable
from threading import Event

from ..budget import Budget, Progress
from ..errors import InputError, unknown_name
from ..model.model import Model
from ..problem.constraints.orientations import refuse_singular
from ..problem.definition import Problem
from .own_states import own_states_warning

log = logging.getLogger(__name__)

METHODS = ("decomposition", "paper")
Method = Callable[[Problem, Budget, Model | None], Model]  # the last argument is an earlier model, to reuse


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
    """Learn a model from a problem's demonstrations.

    Args:
        problem: What `load_problem` returned.
        time_limit: Seconds after which it returns a sound model that calls less safe.
        previous: A model of the same problem with some of the demonstrations, whose work is reused.
        method: `decomposition` suits the method to the problem's `noise`. `paper` solves the paper's MILP.
        big_m: The bound on the multipliers of `method="paper"`.
        progress: Called with a `stage`, a `fraction` from 0 to 1, and `seconds_left` once that can be told.
        stop: Setting it acts as the time limit does.

    Returns:
        The model. Its `findings.warnings` are logged too.

    Raises:
        InputError: An argument is wrong, or the demonstrations disagree with the robot or the floor.
        NoExplanation: No constraint of the stated forms explains the demonstrations.
    """
    _check(problem, time_limit, method, big_m)
    model = _method_for(problem, method, big_m)(problem, Budget(time_limit, stop, progress), previous)
    for warning in filter(None, [*model.findings.warnings, own_states_warning(model)]):
        log.warning("%s", warning)
    return model


def _check(problem: Problem, time_limit: float | None, method: str, big_m: float | None) -> None:
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if not problem.demonstrations:
        raise InputError("there are no demonstrations; give at least one")
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}; give a number of seconds, or none")
    if big_m is not None and (method != "paper" or not 0 < big_m < math.inf):
        raise InputError("big-M takes a positive number, and only with the method `paper`")
    if problem.surroundings and method == "paper":
        raise InputError(
            f"the method `paper` needs a stated form, which {problem.surroundings.name} lacks; leave it out"
        )
    if not problem.surroundings and (free := [take.name for take in problem.demonstrations if take.free_space]):
        raise InputError(f"{free[0]}: shows free space only, which only `type: surroundings` can use; leave it out")
    refuse_singular(problem)


def _method_for(problem: Problem, method: str, big_m: float | None) -> Method:
    """Each is imported when chosen, since their solvers are slow to load."""
    if method == "paper":
        from .milp.learning import learn_by_milp

        return lambda problem, budget, _: learn_by_milp(problem, budget, big_m)
    if problem.noise is None:
        from .people.method import learn_from_people

        return learn_from_people
    from .optimal.decomposition import learn_by_decomposition

    return learn_by_decomposition


def first_explanation(problem: Problem) -> bool:
    """Whether anything explains the demonstrations. It stops at the first that does, so it yields no verdicts."""
    from .optimal.decomposition import start_search

    return bool(start_search(problem, Budget(), None).seen)
