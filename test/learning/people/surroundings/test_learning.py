import json
from dataclasses import replace
from threading import Event

import numpy as np
import pytest
import yaml

from kkt_constraint_learning import InputError, Verdict, learn, load_problem
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.cli.summary import summarise
from kkt_constraint_learning.learning.people.surroundings import estimation
from kkt_constraint_learning.learning.people.surroundings.cost import PathCost, end_effectors
from kkt_constraint_learning.learning.people.surroundings.detours import moves_of
from kkt_constraint_learning.learning.people.surroundings.evidence import collect
from kkt_constraint_learning.learning.people.surroundings.validation import still_standing
from kkt_constraint_learning.recordings.demonstration import Demonstration


def changed(cell_file, folder, change, takes=3):
    document = yaml.safe_load(cell_file.read_text())
    document["demonstrations"]["files"] = [str(each) for each in sorted(cell_file.parent.glob("demos/*"))[:takes]]
    change(document)
    (folder / "problem.yaml").write_text(json.dumps(document))
    return load_problem(folder / "problem.yaml")


def test_the_risk_is_low_on_further_takes_and_high_in_things(cell, cell_model):
    probes, clearance = cell.probes[:, :-1], cell.probes[:, -1]
    risks = cell_model.risk(probes)
    assert not (cell_model.classify(probes)[clearance < -0.01] == Verdict.SAFE).any()
    assert (clearance[risks <= 0.01] < 0).mean() <= 0.02
    assert risks[cell_model.classify(probes) != Verdict.SAFE].min() > 0
    assert np.median(risks[clearance < -0.03]) > 0.1
    assert (cell_model.risk(cell.fresh[:, :-1]) <= 0.01).mean() > 0.4


def test_the_likeliest_thing_is_real_and_the_summary_gives_it(cell, cell_model):
    found = cell_model.findings.surroundings
    thing = found["things"][0]
    centres = np.array([each["centre"] for each in cell.world.things])
    assert ((thing["low"] <= centres) & (centres <= thing["high"]))[:, :2].all(axis=1).any()
    assert thing["takes"]
    assert 0 < found["more_takes"]["accepted_with_half"] < found["held_out"]["accepted"] < 1
    text = summarise(cell_model)
    assert f"{thing['low'][0]:.2f} to {thing['high'][0]:.2f}" in text
    assert f"{found['held_out']['accepted']:.0%} is accepted" in text
    assert "more takes would still help" in text


def test_an_earlier_test_stands_only_while_few_takes_are_added(cell_model):
    problem, takes = cell_model.problem, cell_model.problem.demonstrations
    more = [replace(takes[0], states=takes[0].states + shift) for shift in (1e-3, 2e-3)]
    found = [
        still_standing(cell_model, problem.with_demonstrations(each))
        for each in ([*takes, more[0]], [*takes, *more], takes[1:])
    ]
    assert found[0]["held_out"] == cell_model.findings.surroundings["held_out"]
    assert found[1:] == [{}, {}]


def test_free_space_takes_are_safe_and_show_no_thing(cell_file, tmp_path):
    def mark(document):
        document["demonstrations"]["free_space"] = document["demonstrations"].pop("files")

    model = learn(changed(cell_file, tmp_path, mark))
    assert all(take.free_space for take in model.problem.demonstrations)
    assert (model.classify(model.problem.demonstrations[1].states) == Verdict.SAFE).all()
    assert model.findings.surroundings["things"] == []


def test_it_combines_with_a_pose_limit_and_the_hand_s_path(cell, cell_file, tmp_path):
    def add(document):
        document["cost"] = [{"hand_path": "panda_hand_tcp"}]
        document["unknown"]["wrist"] = {
            "type": "keep_in",
            "space": ["panda_joint7"],
            "within": {"panda_joint7": [-3, 3]},
            "boxes": 1,
        }
        document["demonstrations"]["free_space"] = document["demonstrations"]["files"][0]

    problem = changed(cell_file, tmp_path, add)
    model, state = learn(problem), cell.takes[1][50, 1:]
    turned = state + np.eye(7)[6] * 0.5
    assert model.findings.surroundings["cost"]["hand_share"] > 0.9
    assert model.is_safe(state)
    assert model.risk([turned])[0] == 1
    assert len(model.findings.fits) == 3
    (hand,) = collect(problem, problem.surroundings, problem.body, Budget()).cost.hands
    pose = problem.body.poses(state)[0, hand.part]
    assert pose[:, :3] @ hand.point + pose[:, 3] == pytest.approx(cell.world.arm.hand(state[None])[0][0], abs=1e-6)


@pytest.mark.parametrize("fault", ["stop", "nan"])
def test_a_stop_or_a_nan_accepts_only_what_was_swept(cell, cell_model, monkeypatch, fault):
    problem, stop = cell_model.problem.with_demonstrations(cell_model.problem.demonstrations[:2]), Event()
    if fault == "nan":
        monkeypatch.setattr(estimation, "hazard_of", lambda _, posterior: posterior.depth * np.nan)
    else:
        stop.set()
    model = learn(problem, stop=stop)
    assert not model.findings.complete
    assert "no risk was estimated" in model.findings.warnings[0]
    assert model.is_safe(cell.takes[0][100, 1:])
    probes = cell.probes[:, :-1]
    assert model.risk(probes)[model.classify(probes) != Verdict.SAFE].min() > 0.99


def test_a_take_is_cut_at_a_pause_and_where_it_turns_for_home():
    out = np.linspace((0, 0), (1, 0), 50)
    on = np.vstack([out, np.tile((1, 0), (50, 1)), np.linspace((1, 0), (1, 1), 50)])
    for states in (on, np.vstack([out, out[::-1]])):
        take = Demonstration("take", states, np.zeros((len(states) - 1, 0)), np.arange(len(states)) / 50)
        first, second = moves_of([take])
        assert first.path[-1] == pytest.approx(second.path[0], abs=0.05)
        assert first.path[-1] == pytest.approx((1, 0), abs=0.05)
    assert moves_of([replace(take, free_space=True)]) == []


@pytest.mark.parametrize("share", [0.0, 0.95])
def test_the_descent_step_lowers_the_cost_as_it_predicts(cell, cell_model, share):
    body = cell_model.problem.body
    cost = PathCost(body, end_effectors(body), share)
    path = cost.evenly(cell.takes[1][:, 1:], 20)
    change, saving = cost.descent(path)
    before, after = ((np.diff(cost.coordinates(each), axis=0) ** 2).sum() for each in (path, path + 1e-3 * change))
    assert (before - after) / before == pytest.approx(2e-3 * saving, rel=0.02)
    assert not change[[0, -1]].any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda each: each["demonstrations"].update(noise=0.01), "set it to auto"),
        (lambda each: each["unknown"].update(more={"type": "surroundings"}), "remove one"),
        (lambda each: each.update(system={"states": ["x"]}), "set system.urdf"),
        (lambda each: each["system"].update(attached=[{"frame": "panda_hand"}]), "exactly one of cylinder"),
        (lambda each: each.update(cost=[{"hand_path": "palm"}]), "frame"),
    ],
)
def test_a_wrong_problem_file_names_its_remedy(cell_file, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        changed(cell_file, tmp_path, change)


def test_the_paper_s_method_is_refused(cell_model):
    with pytest.raises(InputError, match="needs a stated form"):
        learn(cell_model.problem, method="paper")
