"""The best explanation of the demonstrations that are trusted, for given cost weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats, Ints
from ....budget import Budget
from ....errors import NoExplanation
from ....problem.constraints.boxes import Boxes
from ....problem.constraints.inequalities import Inequality
from ....problem.definition import Problem
from . import curves
from .boxes.candidates import coarse_to_fine, empty_boxes
from .boxes.search import Search, Slot
from .limits import tightest
from .residuals.explanation import Explanation, Shape, Trial
from .residuals.responses import respond, visited
from .residuals.scatter import Scatter, scatter_of

MOST_CANDIDATES = 2000


@dataclass(frozen=True, eq=False)
class Visited:
    """One constraint's features at the points that were shown to be safe, coarse to fine."""

    points: Floats
    owners: Ints  # the demonstration of each

    @staticmethod
    def of(problem: Problem, name: str) -> Visited:
        parts = [visited(problem, shown, problem.unknown[name]) for shown in problem.demonstrations]
        points, owners = np.vstack(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        order = coarse_to_fine(points)
        return Visited(points[order], owners[order])

    def without(self, demonstrations: Sequence[int]) -> Visited:
        kept = ~np.isin(self.owners, demonstrations)
        return Visited(self.points[kept], self.owners[kept])


@dataclass(frozen=True, eq=False)
class BestFit:
    problem: Problem
    visited: Mapping[str, Visited]
    members: Sequence[int]  # the demonstrations whose regret counts, in the order of the trial
    weights: Floats
    search: Search
    best: Explanation
    scatter: Scatter

    @property
    def budget(self) -> Budget:
        return self.best.trial.budget

    def shape_of(self, name: str) -> Shape:
        """The one shape of a keep_in constraint or an inequality."""
        return next(shape for shape in self.best.shapes if shape.constraint.name == name)

    def allowed(self, constraint: Inequality) -> curves.Allowed:
        return curves.Allowed.by(constraint, self.visited[constraint.name].points)

    def held(self, weights: Floats, members: Sequence[int] | None = None) -> Explanation:
        """The same shapes, under other weights or for other demonstrations."""
        chosen = self.members if members is None else members
        return Explanation.of(_trial(self.problem, chosen, weights, self.budget), self.best.shapes)

    def reweighted(self, weights: Floats) -> BestFit:
        """The fit under other weights, found by starting from this one."""
        best = self.search.improved(self.held(weights), 1)
        for shape in best.shapes:
            if isinstance(shape.constraint, Inequality):
                rival = curves.fitted(best.without(shape), self.allowed(shape.constraint))
                best = rival if rival.regret < best.regret else best
        return replace(self, weights=weights, best=best, scatter=scatter_of(best))


def search_among(problem: Problem, places: Mapping[str, Visited], budget: Budget) -> Search:
    """A slot for each box of each keep_out constraint."""
    slots = []
    for name, constraint in problem.unknown.items():
        if isinstance(constraint, Boxes) and constraint.keep_out:
            found: dict[bytes, Floats] = {}  # boxes of which the same is known have the same candidates
            for prior in budget.each("listing empty boxes", constraint.boxes or (constraint.template,), 0, 0.5):
                key = prior.lowest.tobytes() + prior.highest.tobytes()
                if key not in found:
                    found[key] = empty_boxes(places[name].points, prior, constraint.min_size, budget, MOST_CANDIDATES)
                if len(found[key]):
                    slots.append(Slot(constraint, prior, found[key]))
                elif constraint.boxes:
                    raise NoExplanation(
                        f"{name}: the demonstrations leave no room for {prior.name}; "
                        "correct its known sides or min_size, or remove the demonstration that passes through it"
                    )
    return Search(slots)


def best_fit(
    problem: Problem,
    places: Mapping[str, Visited],
    search: Search,
    members: Sequence[int],
    weights: Floats,
    budget: Budget,
) -> BestFit:
    limits = [
        tightest(constraint, places[name].points)
        for name, constraint in problem.unknown.items()
        if isinstance(constraint, Boxes) and not constraint.keep_out
    ]
    best = Explanation.of(_trial(problem, members, weights, budget), limits)
    inequalities = [each for each in problem.unknown.values() if isinstance(each, Inequality)]
    for each in inequalities:
        best = curves.fitted(best, curves.Allowed.by(each, places[each.name].points))
    best = search.fit(best)
    return BestFit(problem, places, members, weights, search, best, scatter_of(best))


def _trial(problem: Problem, members: Sequence[int], weights: Floats, budget: Budget) -> Trial:
    responses = []
    for index in members:
        budget.check()
        responses.append(respond(problem, problem.demonstrations[index], weights))
    return Trial(responses, budget)
