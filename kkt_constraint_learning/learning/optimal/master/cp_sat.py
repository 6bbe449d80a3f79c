"""Clauses as a model for OR-Tools' CP-SAT. Variables count from 1, and a negative literal is a negation."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import ortools

# The layer under `cp_model`, which would import pandas and wrap every variable in an object.
from ortools.sat.python import cp_model_helper

from ....arrays import Bools
from ....budget import Budget
from ....errors import SolverFailure
from ...solver_thread import run_within

NAME = f"OR-Tools CP-SAT {ortools.__version__}"  # type: ignore[attr-defined,unused-ignore]

_FEASIBLE, _INFEASIBLE, _OPTIMAL = 2, 3, 4  # CpSolverStatus

# The clauses are quick to solve and slow to load, so whatever analyses them first costs more than it saves.
# benchmarks/master.py measures the alternatives. One worker also makes results repeat.
SETTINGS = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
    "use_sat_inprocessing": False,
    "hint_conflict_limit": 100_000,  # keeps to the last solution, which a few new clauses seldom move far
    "catch_sigint_signal": False,  # Ctrl-C belongs to the caller, who sets the budget's flag
}

_native: Any = cp_model_helper
_IS_PROTOBUF = not hasattr(_native, "CpModelProto")  # OR-Tools 9.14 takes protobuf's own messages
if _IS_PROTOBUF:
    from ortools.sat import cp_model_pb2, sat_parameters_pb2

    _Model, _Parameters = cp_model_pb2.CpModelProto, sat_parameters_pb2.SatParameters
else:
    _Model, _Parameters = _native.CpModelProto, _native.SatParameters


class CpSat:
    def __init__(self) -> None:
        self.model: Any = _Model()
        self._parameters = _Parameters()
        for name, value in SETTINGS.items():
            setattr(self._parameters, name, value)

    def declare(self, count: int) -> None:
        """Have at least this many variables."""
        variables = self.model.variables
        for _ in range(count - len(variables)):
            variables.add().domain.extend((0, 1))

    def add(self, clauses: Iterable[Sequence[int]], unless: Sequence[int] = ()) -> None:
        """Each clause holds, or else one of the literals in `unless`."""
        new = self.model.constraints.add
        for clause in clauses:
            new().bool_or.literals.extend([literal - 1 if literal > 0 else literal for literal in (*clause, *unless)])

    def solve(self, budget: Budget, hint: Bools | None = None) -> Bools | None:
        """Each variable's value, or None if there is no solution. Raises OutOfTime or SolverFailure.

        The search starts from `hint`, which gives the first variables' values.
        """
        budget.check()
        self._forget_hint()
        if hint is not None:
            self.model.solution_hint.vars.extend(range(len(hint)))
            self.model.solution_hint.values.extend(hint.astype(int).tolist())
        status, values = self._run(budget)
        if status == _INFEASIBLE:
            return None
        if status in (_FEASIBLE, _OPTIMAL) and len(values) == len(self.model.variables):
            return np.array(values, dtype=bool)
        budget.check()
        raise SolverFailure("CP-SAT gave no answer")

    def _forget_hint(self) -> None:
        if _IS_PROTOBUF:
            self.model.ClearField("solution_hint")
        else:
            self.model.clear_solution_hint()

    def _run(self, budget: Budget) -> tuple[int, list[int]]:
        solver = _native.SolveWrapper()
        solver.set_parameters(self._parameters)
        response = run_within(budget, lambda: solver.solve(self.model), solver.stop_search)
        return int(response.status), list(response.solution)

    def fix(self, variable: int, value: bool) -> None:
        domain = self.model.variables[variable - 1].domain
        domain[0] = domain[1] = int(value)
