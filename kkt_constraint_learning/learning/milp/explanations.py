"""The feasible set, as a program together with the solutions of it that have been seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...arrays import Floats
from ...budget import Budget, OutOfTime
from ...errors import SolverFailure
from ...problem.definition import Problem
from .observations import Observation
from .program import Affine, Milp
from .scip import margin, second_opinion, solve
from .unknowns import Variables


@dataclass(eq=False)
class Explanations:
    """Every constraint that explains the demonstrations is a solution of `milp`."""

    problem: Problem
    milp: Milp
    unknown: Mapping[str, Variables]
    observations: Sequence[Observation]
    witnesses: list[Floats] = field(default_factory=list)  # rechecked solutions

    def exists(self, budget: Budget, narrowed: Milp | None = None, confirm: bool = True) -> bool:
        """Whether the program, or a copy of it with more rows, has a solution. Raises OutOfTime or SolverFailure."""
        solution = solve(narrowed or self.milp, budget)
        values = solution.values if solution else second_opinion(narrowed or self.milp, budget) if confirm else None
        if values is not None:
            self._keep(values)
        return values is not None

    def least(self, objective: Affine, budget: Budget, narrowed: Milp | None = None) -> float | None:
        """A value that the objective never goes below, or None if `narrowed` has no solution.

        One run finds the minimum, and another must agree that nothing is lower. Raises OutOfTime or SolverFailure.
        """
        milp, hint = narrowed or self.milp, None
        floor = float(milp.least(objective))
        if narrowed is None:
            hint = min(self.witnesses, key=lambda values: float(objective.at(values)))
            if objective.at(hint) <= floor + margin(floor):
                return floor
        solution = solve(milp, budget, objective, hint)
        if solution is None:
            if narrowed is None or second_opinion(narrowed, budget) is not None:
                raise SolverFailure("SCIP found no solution of a program that has one")
            return None
        self._keep(solution.values)
        reached = float(objective.at(solution.values))
        bound = reached - margin(reached)
        if bound <= floor:
            return floor
        if not solution.optimal:
            raise OutOfTime
        lower = milp.copy()
        lower.require(bound - objective)
        if (better := second_opinion(lower, budget)) is not None:
            self._keep(better)
            raise SolverFailure("SCIP called a solution optimal, and then found a better one")
        return bound

    def _keep(self, values: Floats) -> None:
        self.witnesses.append(values[: len(self.milp.low)])
