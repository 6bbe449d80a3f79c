"""Whatever SCIP does wrong, the answer is `unsure` or a clear error."""

import os
import signal
from threading import Event, Timer

import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.budget import Budget, OutOfTime
from kkt_constraint_learning.cli.progress import stop_on_interrupt
from kkt_constraint_learning.errors import NoExplanation
from kkt_constraint_learning.learning.milp import scip
from kkt_constraint_learning.learning.milp.learning import learn_by_milp
from kkt_constraint_learning.learning.milp.program import Affine, Milp
from kkt_constraint_learning.learning.milp.queries import query, volume
from kkt_constraint_learning.learning.milp.scip import Answer, run_scip, solve

GRID = np.stack(np.meshgrid(*[np.linspace(-5.9, 5.9, 40)] * 2), axis=-1).reshape(-1, 2)


def any_solution(milp, _objective, *rest):
    """Ignores the objective, and calls what it finds optimal."""
    return run_scip(milp, Affine.of(0), *rest[:2], None)


FAULTS = {
    "time-out": lambda *_: Answer("stopped"),
    "failure": lambda *_: Answer("failed"),
    "no values": lambda *_: Answer("optimal"),
    "NaN": lambda milp, *_: Answer("optimal", np.full(len(milp.low), np.nan)),
    "zeros": lambda milp, *_: Answer("optimal", np.zeros(len(milp.low))),
    "wrong length": lambda *_: Answer("optimal", np.zeros(3)),
}


def fail_after(monkeypatch, calls, fault):
    count = iter(range(10**6))
    monkeypatch.setattr(scip, "run_scip", lambda *given: (run_scip if next(count) < calls else fault)(*given))


@pytest.mark.parametrize("calls", [0, 1])
@pytest.mark.parametrize("fault", FAULTS)
def test_learning_proves_nothing_from_a_bad_answer(plane, monkeypatch, fault, calls):
    fail_after(monkeypatch, calls, FAULTS[fault])
    model = learn_by_milp(plane(), Budget())
    assert (model.classify(GRID) == Verdict.UNSURE).all()
    assert model.findings.warnings
    assert not model.findings.complete


def test_a_false_infeasible_is_an_error_at_first_and_proves_nothing_later(plane, monkeypatch):
    fail_after(monkeypatch, 0, lambda *_: Answer("infeasible"))
    with pytest.raises(NoExplanation):
        learn_by_milp(plane(), Budget())
    fail_after(monkeypatch, 1, lambda *_: Answer("infeasible"))
    assert (learn_by_milp(plane(), Budget()).classify(GRID) == Verdict.UNSURE).all()


def test_a_false_optimum_does_not_narrow_a_range(plane, round_the_box, monkeypatch):
    monkeypatch.setattr(scip, "run_scip", any_solution)
    model = learn_by_milp(plane(round_the_box[:1]), Budget())
    assert model.findings.ranges["obstacles"]["box_1.x_min"] == [-6, 6]
    assert "SCIP failed" in model.findings.warnings[0]


def test_one_solution_outside_a_proved_range_discredits_them_all(plane, round_the_box, monkeypatch):
    """Both runs for the first end lie in the same way; a later solution gives them away."""
    lies = iter([False, True, True])

    def liar(milp, objective, budget, settings, hint):
        if not next(lies, False):
            return run_scip(milp, objective, budget, settings, hint)
        return Answer("infeasible") if hint is None else run_scip(milp, -objective, budget, settings, None)

    monkeypatch.setattr(scip, "run_scip", liar)
    model = learn_by_milp(plane(round_the_box[:1], obstacles={"every_box": {"x_min": [-7 / 2, 0]}}), Budget())
    assert "contradicted itself" in model.findings.warnings[0]
    assert (model.classify(GRID[GRID[:, 0] > -3]) == Verdict.UNSURE).all()


@pytest.mark.parametrize("fault", FAULTS)
def test_queries_and_volumes_are_unsure_after_a_bad_answer(pinned, monkeypatch, fault):
    fail_after(monkeypatch, 0, FAULTS[fault])
    for point in ((3, 0), (0, 0)):
        assert query(pinned, point, Budget()) == Verdict.UNSURE
        assert volume(pinned, "obstacles", point, Budget()) == (Verdict.UNSURE, 0)


def test_one_infeasible_is_not_enough_for_a_verdict(pinned, monkeypatch):
    answers = iter([Answer("infeasible"), Answer("failed")] * 2)
    monkeypatch.setattr(scip, "run_scip", lambda *_: next(answers))
    assert query(pinned, (3, 0), Budget()) == Verdict.UNSURE
    assert volume(pinned, "obstacles", (3, 0), Budget()) == (Verdict.UNSURE, 0)


def test_stopping_midway_keeps_the_ends_that_were_proved(plane):
    stop = Event()
    model = learn_by_milp(plane(), Budget(None, stop, lambda progress: progress.fraction > 0.3 and stop.set()))
    ranges = model.findings.ranges["obstacles"]
    assert ranges["box_1.x_min"] == pytest.approx([-1, -1], abs=1e-3)
    assert ranges["box_1.y_max"] == [-6, 6]
    assert list(model.classify([[-2, 0], [2, 0]])) == [Verdict.SAFE, Verdict.UNSURE]


def test_a_force_that_leaks_through_an_almost_zero_binary_is_rejected(monkeypatch):
    milp = Milp()
    force, touching = milp.variables((), 0.5, 1e6), milp.binaries(())
    milp.require(touching * 1e6 - force)
    leaky = iter([Answer("optimal", np.array([0.5, 5e-7]))])
    monkeypatch.setattr(scip, "run_scip", lambda *given: next(leaky, None) or run_scip(*given))
    assert touching.at(solve(milp, Budget()).values) == 1


def market_split():
    """A small program that no solver finishes."""
    milp, sizes = Milp(), np.random.default_rng(0).integers(0, 100, (8, 70))
    excess = (milp.binaries((70,)) * sizes).sum() - sizes.sum(axis=1) // 2
    milp.require(excess)
    milp.require(-excess)
    return milp


def test_a_time_limit_stops_scip():
    with pytest.raises(OutOfTime):
        solve(market_split(), Budget(0.2))


def test_ctrl_c_stops_scip():
    with stop_on_interrupt() as stop, pytest.raises(OutOfTime):
        Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        solve(market_split(), Budget(60, stop))
    assert stop.is_set()
