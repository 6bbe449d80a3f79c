"""Fits, sets aside the demonstrations that disagree with the rest, and fits again."""

from dataclasses import dataclass, field

import numpy as np

from ....arrays import Floats
from ....budget import Budget
from ....errors import InputError, NoExplanation
from ....problem.constraints.boxes import Boxes
from ....problem.definition import Problem
from .best_fit import BestFit, Visited, best_fit, search_among
from .residuals.explanation import Shape
from .residuals.scatter import scatter_of
from .violations import breaking_what_is_known, worst_violation
from .weights import middle_weights, with_best_weights


@dataclass
class SetAside:
    """Why each outlier is one, by its index."""

    unsafe: dict[int, str] = field(default_factory=dict)  # neither its points nor its detours are evidence
    erratic: dict[int, str] = field(default_factory=dict)  # its points still are
    suspected: list[Shape] = field(default_factory=list)  # boxes that only a erratic one asked for

    def __contains__(self, index: int) -> bool:
        return index in self.unsafe or index in self.erratic


def screened_fit(problem: Problem, budget: Budget) -> tuple[BestFit, SetAside]:
    everywhere = {name: Visited.of(problem, name) for name in problem.unknown}
    aside, count = SetAside(), len(problem.demonstrations)
    for name, constraint in problem.unknown.items():
        for index in breaking_what_is_known(constraint, everywhere[name]) if isinstance(constraint, Boxes) else ():
            aside.unsafe[index] = f"breaks {name} wherever its unknown sides lie"
    if 2 * len(aside.unsafe) >= count:
        index, why = next(iter(aside.unsafe.items()))
        raise NoExplanation(
            f"{problem.demonstrations[index].name} {why}, as do {len(aside.unsafe) - 1} more of the {count} "
            "demonstrations; correct its known sides or `within`"
        )
    moving = [index for index, shown in enumerate(problem.demonstrations) if _can_bend(problem, shown.states)]
    weights, search, most = middle_weights(problem), None, len(aside.unsafe) + max(count // 4, 1)
    while True:
        members = [index for index in moving if index not in aside]
        if not members:
            raise InputError("no demonstration moves between its ends; record a motion, with at least three rows")
        places = {name: each.without(list(aside.unsafe)) for name, each in everywhere.items()}
        search = search or search_among(problem, places, budget)
        budget.report("fitting constraints", 0.5)
        fit = with_best_weights(best_fit(problem, places, search, members, weights, budget))
        weights = fit.weights
        budget.report("looking for outliers", 0.8)
        if len(aside.unsafe) < most and (violation := worst_violation(fit)):
            aside.unsafe[violation.demonstration] = f"goes where the others show {violation.constraint} to forbid it"
            search = None
        elif aside.erratic or not _set_strays_aside(fit, aside):
            return fit, aside


def _can_bend(problem: Problem, states: Floats) -> bool:
    return bool(np.ptp(states, axis=0).any()) and (len(states) > 2 or problem.timeless)


def _set_strays_aside(fit: BestFit, aside: SetAside) -> bool:
    # A demonstration that one more box would explain may be right, and the stated number of boxes wrong.
    larger = fit.search.overfull(fit.best)
    scatter = scatter_of(larger)
    for place in scatter.strays:
        times = np.sqrt(scatter.variances[place] / np.median(scatter.variances))
        aside.erratic[fit.members[place]] = f"is {times:.0f} times as far from being explained as is usual"
    for shape in fit.search.obstacles(larger) if scatter.strays else ():
        gains = larger.gains(shape)
        if scatter.evident(shape.constraint, gains) and not scatter.evident(
            shape.constraint, np.delete(gains, scatter.strays)
        ):
            aside.suspected.append(shape)
    return bool(scatter.strays)
