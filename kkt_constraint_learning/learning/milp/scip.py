"""SCIP through OR-Tools. Nothing that it returns is believed until NumPy has checked it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ortools
from ortools.linear_solver import linear_solver_pb2, pywraplp  # type: ignore[attr-defined]
from ortools.linear_solver.python import model_builder_helper

from ...arrays import Floats
from ...budget import Budget, OutOfTime
from ...errors import SolverFailure
from ..solver_thread import run_within
from .program import Affine, Milp

NAME = f"OR-Tools SCIP {ortools.__version__}"  # type: ignore[attr-defined,unused-ignore]
ROUNDING = 1e-6  # by how much a rechecked solution may break a row
_SECONDS_TO_RECHECK = 5  # for the linear program that is left once the binaries are fixed
_FAILURE = "SCIP gave no answer that survived being rechecked; try a smaller --big-m, or the default method"
_USUAL = "numerics/feastol = 1e-7"
# A second opinion by another route: most of SCIP's numerical mistakes are made while it simplifies a model.
_CAREFUL = "numerics/feastol = 1e-8\npresolving/maxrounds = 0\nrandomization/randomseedshift = 1"


@dataclass(frozen=True, eq=False)
class Answer:
    """What SCIP claims, unchecked."""

    status: str  # optimal, feasible, infeasible, stopped or failed
    values: Floats | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats  # with whole binaries, and rechecked
    optimal: bool  # by SCIP's word alone


def solve(milp: Milp, budget: Budget, objective: Affine | None = None, hint: Floats | None = None) -> Solution | None:
    """A solution that minimises the objective, or None if SCIP finds none: `second_opinion` can test that.

    Raises OutOfTime if the budget ends with neither, and SolverFailure if no answer survives being rechecked.
    """
    objective = Affine.of(0) if objective is None else objective
    for settings in (_USUAL, _CAREFUL):
        answer = _answer(milp, objective, budget, settings, hint)
        if answer.status == "infeasible":
            return None
        if (values := _rechecked(milp, objective, answer)) is not None:
            return Solution(values, answer.status == "optimal")
    raise SolverFailure(_FAILURE)


def second_opinion(milp: Milp, budget: Budget) -> Floats | None:
    """Tests a claim that the program has no solution: None if it stands, and otherwise a solution."""
    answer = _answer(milp, Affine.of(0), budget, _CAREFUL, None)
    if answer.status == "infeasible":
        return None
    if (values := _rechecked(milp, Affine.of(0), answer)) is None:
        raise SolverFailure(_FAILURE)
    return values


def margin(value: float) -> float:
    """How far SCIP's tolerances may have moved a bound of this size."""
    return 5 * ROUNDING * max(1.0, abs(value))


def settled(milp: Milp, values: Floats, objective: Affine) -> Floats | None:
    """The best solution that has these binaries, rounded; None if there is none."""
    answer = run_scip(milp.with_binaries_of(values), objective, Budget(_SECONDS_TO_RECHECK), _USUAL, None)
    if answer.values is None or answer.values.shape != milp.low.shape:
        return None
    values = milp.rounded(answer.values)
    return values if milp.violation(values) <= ROUNDING else None


def _answer(milp: Milp, objective: Affine, budget: Budget, settings: str, hint: Floats | None) -> Answer:
    budget.check()
    answer = run_scip(milp, objective, budget, settings, hint)
    if answer.status == "stopped":
        raise OutOfTime
    return answer


def _rechecked(milp: Milp, objective: Affine, answer: Answer) -> Floats | None:
    if answer.values is None or answer.values.shape != milp.low.shape or not np.isfinite(answer.values).all():
        return None
    values = milp.rounded(answer.values)
    # A binary that is almost 0 lets a force through its big-M, so the rest may have to move once it is rounded.
    return values if milp.violation(values) <= ROUNDING else settled(milp, values, objective)


def run_scip(milp: Milp, objective: Affine, budget: Budget, settings: str, hint: Floats | None) -> Answer:
    solver = pywraplp.Solver.CreateSolver("SCIP")
    if solver is None or solver.LoadModelFromProto(_as_proto(milp, objective)):
        return Answer("failed")
    # Ctrl-C belongs to the caller, who sets the budget's flag.
    solver.SetSolverSpecificParametersAsString(f"misc/catchctrlc = FALSE\n{settings}")
    if hint is not None and hint.shape == milp.low.shape:
        solver.SetHint(solver.variables(), hint.tolist())
    status = _run_within(solver, budget)
    if status == solver.INFEASIBLE:
        return Answer("infeasible")
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Answer("failed" if budget.remaining() > 0 else "stopped")
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    values = np.array(response.variable_value)
    return Answer("optimal" if status == solver.OPTIMAL else "feasible", values)


def _run_within(solver: Any, budget: Budget) -> int:
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    if budget.remaining() < 1e6:  # inside a long LP it sees its own limit, but no interruption
        solver.SetTimeLimit(int(1000 * budget.remaining()) + 100)
    return int(run_within(budget, lambda: solver.Solve(parameters), solver.InterruptSolve))


def _as_proto(milp: Milp, objective: Affine) -> Any:
    matrix, row_low, row_high = milp.rows()
    costs = objective.matrix(len(milp.low)).toarray()[0]
    model: Any = model_builder_helper.ModelBuilderHelper()
    model.fill_model_from_sparse_data(milp.low, milp.high, costs, row_low, row_high, matrix)
    model.set_objective_offset(float(objective.constant))
    for column in np.flatnonzero(milp.binary).tolist():
        model.set_var_integrality(column, True)
    return model_builder_helper.to_mpmodel_proto(model)
