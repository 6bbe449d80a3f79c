"""Constraints under which every demonstration is safe and every cheaper motion is unsafe somewhere."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...budget import Budget, OutOfTime
from ...errors import InputError, NoExplanation, SolverFailure
from ...learning.milp.explanations import Explanations
from ...learning.milp.growth import fewest_boxes
from ...learning.milp.learning import narrowed_model, unproved_model
from ...learning.milp.observations import observe
from ...learning.milp.ranges import Narrowing
from ...model.assumptions import assumptions_of
from ...model.findings import Findings
from ...model.model import Model
from ...problem.definition import Problem
from .agreement import Agreement
from .hit_and_run import Sample, draw_cheaper

SAMPLES = 24  # for each demonstration
_ASSUMPTION = "The demonstrations are globally optimal, so every cheaper motion that was drawn is unsafe somewhere."


def learn_by_sampling(
    problem: Problem, budget: Budget, samples: int = SAMPLES, weights: ArrayLike | None = None, seed: int = 0
) -> Model:
    """Learn from `samples` cheaper motions for each demonstration; see `cheaper_motions` for `weights`.

    Its verdicts can be wrong where a demonstration is only locally optimal. What is not settled in time is `unsure`.
    """
    findings = Findings("estimated", "sampling", False, [_ASSUMPTION, *assumptions_of(problem, {})[1:]])
    try:
        explanations = agreeing(problem, cheaper_motions(problem, budget, samples, weights, seed), budget)
    except (OutOfTime, SolverFailure) as error:
        return unproved_model(problem, findings, str(error) or "learning stopped before it found an explanation")
    expected = sum(len(variables.named) for variables in explanations.unknown.values())
    return narrowed_model(Narrowing(explanations, budget, expected), findings, {})


def cheaper_motions(
    problem: Problem, budget: Budget, samples: int = SAMPLES, weights: ArrayLike | None = None, seed: int = 0
) -> list[Sample]:
    """Cheaper under the true cost `weights`, or without them under every weight in the problem's ranges.

    A demonstration's samples do not depend on those after it. Raises OutOfTime.
    """
    ends = np.array([[weight.low, weight.high] for weight in problem.weights]).T
    if weights is not None:
        if np.shape(weights) != ends.shape[1:]:
            raise InputError(f"expected {ends.shape[1]} cost weights; received shape {np.shape(weights)}")
        ends = np.array([weights, weights], dtype=float)
    return [
        Sample(index, motion)
        for index, seen in enumerate(observe(problem))
        for motion in draw_cheaper(
            problem, seen.linearised, ends, samples, np.random.default_rng([seed, index]), budget
        )
    ]


def agreeing(problem: Problem, cheaper: Sequence[Sample], budget: Budget) -> Explanations:
    """The program with one solution, ready for the paper's queries and volumes.

    If no constraint forbids every sample, it keeps those that forbid the most. Raises OutOfTime or SolverFailure.
    """
    if not problem.demonstrations:
        raise InputError("there are no demonstrations; give at least one")
    observations = observe(problem)

    def forbidding_all(counts: Mapping[str, int]) -> Agreement:
        agreement = Agreement(problem, observations, cheaper, counts)
        agreement.milp.require(-agreement.excused)
        return agreement

    if found := fewest_boxes(problem, forbidding_all, budget):
        return found
    agreement = Agreement(problem, observations, cheaper, {})
    if not agreement.excuse_fewest(budget):
        raise NoExplanation("no constraint of the stated form allows the demonstrations; widen its ranges")
    return agreement
