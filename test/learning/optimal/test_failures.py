"""Whatever a solver does, and whenever time runs out, the answer is right, unsure or an error."""

import itertools
from contextlib import suppress
from threading import Event

import numpy as np
import pytest

from kkt_constraint_learning import KktError, Verdict, learn
from kkt_constraint_learning.experiments.scenes.plane import ellipse, two_boxes
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.optimal.exact import Exact
from kkt_constraint_learning.learning.optimal.lp import LinearProgram
from kkt_constraint_learning.learning.optimal.master import sat
from kkt_constraint_learning.learning.optimal.master.cp_sat import CpSat
from kkt_constraint_learning.problem.definition import build_problem


@pytest.fixture(scope="module", params=["boxes", "ellipse"])
def scene(request):
    """Too few demonstrations to pin the truth, so that one explanation taken for all would show."""
    whole = two_boxes() if request.param == "boxes" else ellipse()
    if request.param == "ellipse":
        return whole.with_demonstrations(whole.demonstrations[:1])
    walls = whole.document["unknown"]["obstacles"] | {"boxes": "auto"}
    problem = build_problem({**whole.document, "unknown": {"obstacles": walls}})
    shown = [whole.demonstrations[index] for index in (0, 1, 2, 4, 6, 7)]
    return type(whole)(**vars(whole) | {"problem": problem.with_demonstrations(shown)})


def assert_never_wrong(scene, **options):
    with suppress(KktError):
        model = learn(scene.problem, **options)
        assert score(model, scene, count=20_000).wrong == 0
        return model


def failing(monkeypatch, owner, name, after, fault):
    honest, calls = getattr(owner, name), itertools.count()

    def method(self, *given, **named):
        answer = honest(self, *given, **named)
        return fault(answer) if next(calls) >= after else answer

    monkeypatch.setattr(owner, name, method)
    return calls


class StopAfter(Event):
    """Is set once it has been looked at so many times."""

    def __init__(self, looks):
        super().__init__()
        self.looks, self.calls = looks, itertools.count()

    def is_set(self):
        return next(self.calls) >= self.looks


def test_stopping_at_any_moment_leaves_a_sound_model(scene):
    never = StopAfter(np.inf)
    assert learn(scene.problem, stop=never).findings.complete
    coverage = []
    for after in np.linspace(0, next(never.calls) - 1, 14).astype(int):
        model = learn(scene.problem, stop=StopAfter(after))
        result = score(model, scene, count=20_000)
        assert result.wrong == 0
        assert model.findings.complete != any("stopped" in warning for warning in model.findings.warnings)
        coverage.append(result.unsafe_coverage + result.safe_coverage)
    assert coverage[0] < coverage[-1] > 0.5


def test_a_time_limit_or_a_stop_before_any_explanation_proves_nothing(one_box_scene):
    stop = Event()
    stop.set()
    for options in ({"time_limit": 0}, {"stop": stop}):
        model = learn(one_box_scene.problem, **options)
        assert not model.findings.complete
        assert set(model.classify(np.random.default_rng(0).uniform(-7, 7, (1000, 2)))) == {Verdict.UNSURE}


RANDOM = np.random.default_rng(0)
LP_FAULTS = {
    "no answer": lambda answer: None,
    "zeros": lambda answer: answer and (0 * answer[0], 0 * answer[1]),
    "nan": lambda answer: answer and (np.nan * answer[0], answer[1]),
    "wrong prices": lambda answer: answer and (answer[0], RANDOM.random(len(answer[1])) ** 20),
    "wrong values": lambda answer: answer and (RANDOM.normal(size=len(answer[0])), answer[1]),
    "wrong length": lambda answer: (np.zeros(1), np.zeros(1)),
}


@pytest.mark.parametrize("after", [0, 8, 16])
@pytest.mark.parametrize("fault", LP_FAULTS)
def test_a_failing_linear_program(scene, monkeypatch, fault, after):
    calls = failing(monkeypatch, LinearProgram, "_run", after, LP_FAULTS[fault])
    assert_never_wrong(scene, time_limit=5)
    assert next(calls) > after


SAT_FAULTS = {
    "always unsatisfiable": ("solve_limited", lambda answer: False),
    "always satisfiable": ("solve_limited", lambda answer: True),
    "never finishes": ("solve_limited", lambda answer: None),
    "wrong solution": ("get_model", lambda answer: [-literal for literal in answer]),
    "wrong core": ("get_core", lambda answer: (answer or [])[1:] or [1]),
}


@pytest.mark.parametrize("after", [0, 2, 4])
@pytest.mark.parametrize("fault", SAT_FAULTS)
def test_a_failing_sat_solver(scene, monkeypatch, fault, after):
    calls = failing(monkeypatch, sat.Glucose4, SAT_FAULTS[fault][0], after, SAT_FAULTS[fault][1])
    assert_never_wrong(scene, time_limit=1)
    assert next(calls) > after


CP_SAT_FAULTS = {
    "always infeasible": lambda answer: (3, []),
    "always feasible": lambda answer: (4, answer[1]),
    "unknown": lambda answer: (0, []),
    "wrong solution": lambda answer: (answer[0], [*answer[1][:1], *(1 - value for value in answer[1][1:])]),
}


@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize("fault", CP_SAT_FAULTS)
def test_a_failing_cp_sat(scene, monkeypatch, fault, after):
    calls = failing(monkeypatch, CpSat, "_run", after, CP_SAT_FAULTS[fault])
    assert_never_wrong(scene, time_limit=5)
    assert next(calls) > after


def test_one_false_proof_among_many_is_caught(one_box_scene, monkeypatch):
    scene, honest = one_box_scene.with_demonstrations(one_box_scene.demonstrations[:1]), sat.Sat._run_glucose
    lies = [False]

    def lie_once(self, assumptions, conflicts):
        return honest(self, assumptions, conflicts) and (lies.pop() if lies else True)

    monkeypatch.setattr(sat.Sat, "_run_glucose", lie_once)
    model = learn(scene.problem)
    assert not lies
    assert "disagree, so nothing was learned" in model.findings.warnings[0]
    assert set(model.classify(np.random.default_rng(0).uniform(-7, 7, (1000, 2)))) == {Verdict.UNSURE}


@pytest.mark.parametrize("fault", ["always unsatisfiable", "never finishes"])
def test_an_exact_query_whose_solver_fails_is_unsure(one_box_scene, monkeypatch, fault):
    exact = Exact(learn(one_box_scene.problem, time_limit=0))
    assert exact.settle([4, 4]).verdict == Verdict.SAFE
    failing(monkeypatch, sat.Glucose4, "solve_limited", 0, SAT_FAULTS[fault][1])
    assert exact.settle([0, 0], time_limit=0.2).verdict == Verdict.UNSURE
