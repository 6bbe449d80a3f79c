"""A first explanation, with as few boxes as will do where the problem leaves their number open."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from ...budget import Budget, OutOfTime
from ...errors import InputError, NoExplanation, SolverFailure
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem
from .explanations import Explanations
from .formulation import Formulation, default_big_m
from .observations import is_optimal, observe
from .scip import Solution, margin, solve

MOST_BOXES = 8  # SCIP settles far fewer in any time that one would wait
WORTH_A_BOX = 0.1  # the share of Problem 3's objective that one more box must remove
NEAR_BEST = 0.25  # in units of one demonstration's share of that objective

Built = TypeVar("Built", bound=Explanations)
Counts = Mapping[str, int]


def first_solution(problem: Problem, budget: Budget, big_m: float | None = None) -> Formulation:
    """The program with one rechecked solution, ready for queries and volumes.

    Raises NoExplanation, SolverFailure, or OutOfTime if the budget ends first.
    """
    if big_m is not None and not 0 < big_m < math.inf:
        raise InputError(f"--big-m: {big_m} is no bound on a force; give a positive number")
    if not problem.demonstrations:
        raise InputError("there are no demonstrations; give at least one")
    observations = observe(problem)
    bound = big_m or default_big_m(problem, observations)

    def build(counts: Counts) -> Formulation:
        budget.check()
        return Formulation(problem, observations, counts, bound)

    found = fewest_boxes(problem, build, budget) if is_optimal(problem) else _best_fit(problem, build, budget)
    if found is None:
        raise NoExplanation(
            f"no constraint of the stated form explains the demonstrations with forces up to {bound:g}; "
            "allow more boxes or wider ranges, state the `noise`, or raise --big-m"
        )
    return found


def fewest_boxes(problem: Problem, build: Callable[[Counts], Built], budget: Budget) -> Built | None:
    """The first program that has a solution, as boxes are added one at a time."""
    for choices in _choices(problem):
        solved = []
        for counts in choices:
            program = build(counts)
            # Where one constraint grows, a wrong refusal does no harm: the next count admits all that this one does.
            if program.exists(budget, confirm=len(counts) != 1):
                solved.append((counts, program))
        if len(solved) == 1:
            return solved[0][1]
        if solved:  # the box could belong to either constraint, so both get it
            both = build({name: max(counts[name] for counts, _ in solved) for name in choices[0]})
            if not both.exists(budget):
                raise SolverFailure("SCIP explained the demonstrations with fewer boxes, but not with more")
            return both
    return None


def _choices(problem: Problem) -> Iterator[list[Counts]]:
    """For each total number of boxes, the ways of sharing them out."""
    names = [name for name, each in problem.unknown.items() if isinstance(each, Boxes) and each.boxes is None]
    for extra in range(MOST_BOXES if names else 1):
        yield [
            {name: 1 + given.count(name) for name in names}
            for given in itertools.combinations_with_replacement(names, extra)
        ]


def _best_fit(problem: Problem, build: Callable[[Counts], Formulation], budget: Budget) -> Formulation | None:
    """Problem 3. What is returned admits every solution whose objective is near the least."""
    best: tuple[float, Formulation, Solution] | None = None
    for choices in _choices(problem):
        fits, growing = [], bool(choices[0])
        for each in map(build, choices):
            if solution := solve(each.milp, budget if growing else budget.share(0.5), each.residual):
                if growing and not solution.optimal:
                    raise OutOfTime  # too few boxes give wrong verdicts, and their number is not settled
                fits.append((float(each.residual.at(solution.values)), each, solution))
        fit = min(fits, key=lambda fit: fit[0], default=None)
        if best and (fit is None or fit[0] > best[0] * (1 - WORTH_A_BOX)):
            break
        best = fit
        if best and best[0] <= margin(0):
            break
    if best is None:
        return None
    # A fit that was stopped early lies above the least, which admits more.
    least, formulation, solution = best
    level = least * (1 + NEAR_BEST / len(problem.demonstrations))
    formulation.milp.require(level + margin(level) - formulation.residual)
    formulation.witnesses.append(solution.values)
    return formulation
