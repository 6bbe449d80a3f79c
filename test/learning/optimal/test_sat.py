"""CP-SAT solves the master problem, and confirms what Glucose claims."""

import itertools
import threading
import time

import pytest

from kkt_constraint_learning import learn
from kkt_constraint_learning.budget import Budget, OutOfTime
from kkt_constraint_learning.errors import SolverFailure
from kkt_constraint_learning.learning.optimal.master import sat
from kkt_constraint_learning.learning.optimal.master.sat import Sat


def with_variables(count, budget=None):
    solver = Sat(budget or Budget())
    solver.add([solver.variable()])
    return solver, [solver.variable() for _ in range(count)]


def test_the_first_explanation_needs_no_answer_from_glucose(one_box_scene, monkeypatch):
    from kkt_constraint_learning.learning.learn import first_explanation

    monkeypatch.delattr(Sat, "_run_glucose")
    assert first_explanation(one_box_scene.problem)


@pytest.mark.parametrize(("method", "solver"), [("decomposition", "CP-SAT"), ("paper", "SCIP")])
def test_a_model_names_its_solver(one_box_scene, method, solver):
    problem = one_box_scene.problem.with_demonstrations(one_box_scene.demonstrations[:1])
    assert f"OR-Tools {solver}" in learn(problem, method=method).findings.solver


@pytest.mark.parametrize("false_at", [None, 0, 1, 2])
def test_a_false_claim_cannot_be_confirmed_by_the_clause_that_rests_on_it(false_at, monkeypatch):
    solver, variables = with_variables(4)
    helper = variables.pop()
    for index, variable in enumerate(variables):
        if index != false_at:
            solver.add([-variable, helper])
            solver.add([-variable, -helper])
    monkeypatch.setattr(solver, "_run_glucose", lambda *_: False)
    for variable in variables:
        assert solver.solve([variable]) is None
        solver.add([-variable])
    if false_at is None:
        solver.confirm()
        assert not solver.solve([])[variables].any()
    for _ in range(0 if false_at is None else 2):  # it stays false
        with pytest.raises(SolverFailure, match="disagree"):
            solver.confirm()


def test_a_claim_that_fails_at_once_leaves_the_earlier_ones(monkeypatch):
    solver, (ruled_out, free) = with_variables(2)
    solver.add([-ruled_out])
    assert solver.solve([ruled_out]) is None
    monkeypatch.setattr(sat, "_PROPAGATIONS_A_BATCH", -1)
    monkeypatch.setattr(solver, "_run_glucose", lambda *_: False)
    with pytest.raises(SolverFailure, match="disagree"):
        solver.solve([free])
    solver.confirm()


def test_cp_sat_reports_progress_and_can_be_cancelled():
    stop, holes = threading.Event(), 14
    budget = Budget(60, stop, lambda progress: reports.append(progress) or (len(reports) > 1 and stop.set()))
    reports = []
    budget.report("placing pigeons", 0.5)
    solver, variables = with_variables(holes * (holes + 1), budget)
    pigeons = [variables[start : start + holes] for start in range(0, len(variables), holes)]
    for pigeon in pigeons:
        solver.add(pigeon)
    for first, second in itertools.combinations(pigeons, 2):
        for pair in zip(first, second, strict=True):
            solver.add([-pair[0], -pair[1]])
    began = time.monotonic()
    with pytest.raises(OutOfTime):
        solver.solve([])
    assert time.monotonic() - began < 30
    assert reports[0] == reports[1]
