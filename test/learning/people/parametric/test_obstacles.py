from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.errors import InputError, NoExplanation
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.people.parametric.fitting import estimate
from kkt_constraint_learning.learning.people.paths import at_rows
from kkt_constraint_learning.model.model import model_from_json

CENTRE = (-0.02, 0.02)
UNKNOWN_WEIGHT = [{"squared_step": ["x"]}, {"squared_step": ["y"], "weight": [0.6, 1.6]}]


@pytest.mark.parametrize(
    "form",
    [
        {"boxes": 1},
        {"boxes": "auto"},
        {"boxes": {"vase": {"x_min": -0.2, "y_max": [0.1, 0.3]}}},
        {"boxes": 1, "cost": UNKNOWN_WEIGHT},
        {
            "boxes": 1,
            "directions": {"slant": [1, 1]},
            "every_box": {"faces": ["x_min", "x_max", "y_min", "y_max", "slant_max"]},
        },
    ],
)
def test_finds_the_box_and_never_calls_it_safe(table, grid, form):
    scene = table.shown(**form)
    model = estimate(scene.problem)
    verdicts, clearance = model.classify(grid), table.empty().clearance(grid)
    assert not (verdicts[clearance < 0] == Verdict.SAFE).any()
    assert (verdicts[clearance > 0] == Verdict.SAFE).mean() > 0.85
    assert not (verdicts[clearance > 0.05] == Verdict.UNSAFE).any()
    assert (verdicts[clearance < 0] == Verdict.UNSAFE).mean() > 0.3
    assert model.findings.box_counts == {"obstacles": 1}
    assert model.findings.warnings == []


def test_findings_describe_the_fit_and_survive_saving(table):
    scene = table.shown(boxes={"vase": {}})
    model = estimate(scene.problem)
    findings = model_from_json(model.to_json()).findings
    assert (findings.guarantee, findings.complete) == ("estimated", True)
    for side, true in zip(("x_min", "y_min", "x_max", "y_max"), scene.truth["obstacles"].ravel(), strict=True):
        low, high = findings.ranges["obstacles"][f"vase.{side}"]
        assert low - 0.03 <= true <= high + 0.03
    assert [0 < fit["distance"] < 0.03 and not fit["outlier"] for fit in findings.fits] == [True] * 8
    assert {reason["steps"][0][0] for reason in findings.reasons} == set(range(8))
    assert len({str(example["parameters"]) for example in findings.examples}) > 1
    assert {contact["face"] for contact in model.contacts()} == {"x_min", "x_max", "y_min", "y_max"}
    for contact in model.contacts():
        state = scene.demonstrations[contact["demonstration"]].states[contact["row"]]
        assert state == pytest.approx(contact["position"], abs=0.02)
        assert scene.clearance(state) < 0.12


def test_rate_speed_and_rests_do_not_matter(table, grid):
    scene = table.shown(boxes=1)
    retimed = []
    for each in scene.demonstrations:
        rows = np.r_[np.zeros(200), np.linspace(0, 1, 1500) ** 2, np.ones(300)] * (len(each.states) - 1)
        retimed.append(table.recording(at_rows(each.states, rows)))
    slower = [table.recording(each.states[::4]) for each in scene.demonstrations]
    original = estimate(scene.problem).classify(grid)
    for other in (retimed, slower):
        assert (estimate(scene.with_demonstrations(other).problem).classify(grid) != original).mean() < 0.01


def test_a_recording_that_was_cut_short_is_a_shorter_path(table):
    scene = table.shown(boxes="auto")
    cut = [replace(table.recording(each.states[:230]), interrupted=True) for each in scene.demonstrations]
    model = estimate(scene.with_demonstrations(cut).problem)
    result = score(model, scene, count=20_000)
    assert (result.wrong_safe, model.findings.box_counts) == (0, {"obstacles": 1})
    assert result.safe_coverage > 0.85


def test_the_demonstrations_themselves_are_safe(table):
    scene = table.shown(boxes=1)
    states = np.vstack([each.states for each in scene.demonstrations])
    assert (estimate(scene.problem).classify(states) == Verdict.SAFE).mean() > 0.98


def test_a_box_that_nobody_leans_on_could_be_anywhere(table):
    assert estimate(table.shown(boxes=2).problem).verdict((0.8, 0.8)) == Verdict.UNSURE


def test_unseen_boxes_leave_safe_only_what_was_swept(table):
    lanes = [[(0.7 + x, -0.5), (0.7 + x, 0.5)] for x in np.linspace(-0.04, 0.04, 6)]
    model = estimate(table.shown(extra=lanes, unseen_boxes=True).problem)
    assert model.is_safe((0.7, 0))
    assert model.verdict((-0.8, 0.8)) == Verdict.UNSURE
    assert model.findings.box_counts == {"obstacles": 1}


def test_stopping_early_claims_nothing(table, grid):
    problem = table.shown().problem
    for stage in ("fitting constraints", "looking for outliers", "finding what else fits"):
        stop = Event()
        model = estimate(problem, Budget(stop=stop, progress=lambda p, at=stage, s=stop: p.stage == at and s.set()))
        assert not model.findings.complete
        assert (model.classify(grid) == Verdict.UNSURE).all()


def test_known_sides_that_most_demonstrations_break_explain_nothing(table):
    wall = {"wall": {"x_min": -1, "x_max": 1, "y_min": -0.05, "y_max": 0.1}}
    with pytest.raises(NoExplanation, match=r"demo_01\.csv breaks obstacles"):
        estimate(table.shown(boxes=wall).problem)


def test_a_hand_that_never_moved_is_no_evidence(table):
    scene, still = table.shown(), table.recording([(0.9, 0.9)] * 50)
    assert estimate(scene.with_demonstrations([still, *scene.demonstrations]).problem).verdict(CENTRE) == Verdict.UNSAFE
    with pytest.raises(InputError, match="no demonstration moves"):
        estimate(scene.with_demonstrations([still]).problem)


def test_finding_no_box_does_not_make_everything_safe(table):
    straight = [table.recording(np.linspace((-0.9, y), (0.9, y), 80)) for y in (0.8, 0.82, 0.84)]
    model = estimate(table.shown(boxes="auto").with_demonstrations(straight).problem)
    assert model.findings.box_counts == {"obstacles": 0}
    assert model.verdict(CENTRE) == Verdict.UNSURE
    assert "no demonstration evidently goes round" in " ".join(model.findings.warnings)


def test_a_gap_in_a_recording_shows_nothing_to_be_safe(table):
    scene = table.shown(boxes=1, unseen_boxes=True)
    lanes = [table.recording(np.linspace((0.7 + x, -0.5), (0.7 + x, 0.5), 101)) for x in np.linspace(-0.04, 0.04, 6)]
    bridged = [replace(each, gaps=tuple(range(30, 70))) for each in lanes]
    model = estimate(scene.with_demonstrations([*scene.demonstrations, *bridged]).problem)
    assert model.is_safe((0.7, -0.35))
    assert not model.is_safe((0.7, 0))
