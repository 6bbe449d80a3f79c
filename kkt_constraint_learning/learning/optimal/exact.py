"""Settles a point with the solver: is there an explanation that forbids it, and one that allows it?"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...budget import Budget, OutOfTime
from ...errors import InputError, SolverFailure
from ...model.checker import Rule
from ...model.findings import Example
from ...model.model import Model
from ...model.regions import inside
from ...model.volumes.empty_boxes import blockers_of, largest_empty_boxes
from ...verdict import Verdict
from .candidates import Candidate
from .decomposition import start_search
from .master.box_variables import BoxVariables
from .master.formula import TRUE
from .search import Search
from .summary import example_of

_MOST_EMPTY_BOXES = 2000  # only whether there is one matters, and stopping early errs toward unsure


@dataclass(frozen=True)
class Settled:
    """For `unsure`, the two explanations that disagree; one is None if time ran out or the doubt has another cause."""

    verdict: Verdict
    allowing: Example | None = None
    forbidding: Example | None = None


class Exact:
    """Keeps one search alive, so that each answer makes the next quicker. Not thread-safe."""

    def __init__(self, model: Model) -> None:
        if model.guarantee == "estimated" or not model.problem.demonstrations:
            raise InputError(
                "an exact query needs a model with its demonstrations and the exact or bounded guarantee; "
                "query this one without it"
            )
        self._model, self._budget = model, Budget()
        self._search: Search | None = None

    def settle(self, point: ArrayLike, constraint: str | None = None, time_limit: float | None = 10.0) -> Settled:
        """A time-out or a solver's failure gives `unsure`."""
        checker = self._model.checker_for(constraint)
        values = checker.checked(point)
        verdict = checker.verdict(values)
        if verdict != Verdict.UNSURE or not np.isfinite(values).all():
            return Settled(verdict)
        self._budget.restart(time_limit)
        with suppress(OutOfTime, SolverFailure):
            search = self._search = self._search or start_search(self._model.problem, self._budget, self._model)
            if search.seen:
                settled = self._ask(search, [(rule, rule.features(values, checker.inputs)) for rule in checker.rules])
                if settled.verdict != Verdict.UNSURE:
                    search.formula.sat.confirm()
                return settled
        return Settled(Verdict.UNSURE)

    def _ask(self, search: Search, rules: list[tuple[Rule, Floats]]) -> Settled:
        formula, allows, forbids, doubt = search.formula, [], [], False
        for rule, points in rules:
            for features in points[rule.region.verdicts(points) != Verdict.SAFE]:
                if rule.space is None or not np.isfinite(features).all():
                    return Settled(Verdict.UNSURE)
                allowed, forbidden, unknowable = self._literals(search, rule.name, features)
                allows.append(allowed)
                forbids.append(forbidden)
                doubt |= unknowable
        forbidding = search.find([formula.any_of(forbids)])
        if forbidding is None:
            return Settled(Verdict.UNSURE if doubt else Verdict.SAFE)
        allowing = search.find(allows)
        if allowing is None:
            return Settled(Verdict.UNSAFE)
        return Settled(Verdict.UNSURE, self._example(search, allowing), self._example(search, forbidding))

    @staticmethod
    def _example(search: Search, candidate: Candidate) -> Example | None:
        return None if candidate.weights is None else example_of(search, candidate)

    @staticmethod
    def _literals(search: Search, name: str, features: Floats) -> tuple[int, int, bool]:
        """That the constraint allows the point, that it forbids it, and whether it can never be called safe."""
        formula, variables = search.formula, search.variables[name]
        if not isinstance(variables, BoxVariables):
            rows = features.reshape(len(variables.constraint.slack), -1).copy()
            rows[:, 0] += variables.constraint.slack
            broken = [variables.part.condition(-row[None]) for row in rows]
            return variables.part.condition(rows), formula.any_of(broken), False
        constraint, boxes, point = variables.constraint, range(len(variables.sides)), blockers_of(features[None], 0)[0]
        in_some = formula.any_of(formula.all_of(variables.reaches(box, point)) for box in boxes)
        in_none = formula.all_of(formula.any_of(variables.stops(box, point)) for box in boxes)
        beyond = not inside(constraint.within[None], features)
        if not constraint.keep_out:
            return (-TRUE, TRUE, False) if beyond else (in_some, in_none, False)
        if constraint.unseen_boxes and not beyond:
            lowest, highest = constraint.template.lowest.copy(), constraint.template.highest.copy()
            highest[0], lowest[1] = np.minimum(highest[0], features), np.maximum(lowest[1], features)
            beyond = bool(
                len(largest_empty_boxes(variables.blockers, lowest, highest, constraint.min_size, _MOST_EMPTY_BOXES))
            )
        return in_none, in_some, beyond
