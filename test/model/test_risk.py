"""Every query of a model heeds its surroundings."""

import csv
import json
import pickle

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Model, Verdict, check_motion, cover, volume_around
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.model import checker, encoding
from kkt_constraint_learning.model.model import model_from_json

IN_THE_POST, UNVISITED, PAST_A_LIMIT = [0.2, 0, 0], [-2.5, 0, 0], [-2.5, -1, -1]


@pytest.fixture(scope="module")
def model(desk):
    return desk()


@pytest.fixture(scope="module")
def states(model):
    random, shown = np.random.default_rng(0), np.vstack([each.states for each in model.problem.demonstrations])
    return random.choice(shown, 2000) + random.normal(size=(2000, 3)) * 10 ** random.uniform(-2, 0, (2000, 1))


def test_verdicts_and_risks_join_the_rules_and_the_surroundings(model, states):
    verdicts, risks = model.classify(states), model.risk(states)
    rules = checker.Checker(model.states, model.checker.rules).classify(states) == Verdict.SAFE
    assert set(verdicts) == set(Verdict) and not rules.all()
    assert verdicts.tolist() == model.checker.classify_in_numpy(states).tolist() == list(map(model.verdict, states))
    assert risks.tolist() == np.where(rules, model.surroundings.risks(states), 1).tolist()
    for limit in (0, 0.01, 1):
        expected = (verdicts == Verdict.SAFE) | (rules & (verdicts == Verdict.UNSURE) & (risks <= limit) & (limit > 0))
        assert [model.is_safe(state, max_risk=limit) for state in states] == expected.tolist()
        assert model.checker.accepts_each(states, limit).tolist() == expected.tolist()


def test_no_risk_excuses_a_nan_or_what_is_unsafe(model):
    refused = [IN_THE_POST, PAST_A_LIMIT, [np.nan, 0, 0], [np.inf, 0, 0]]
    assert not any(model.is_safe(state, max_risk=1) for state in refused)
    assert model.risk(refused).tolist() == [1] * 4
    assert model.risk(UNVISITED).shape == () and model.risk([]).shape == (0,)


@pytest.mark.parametrize("limit", [np.nan, -0.1, 1.5, 5, "much", None])
def test_a_bad_limit_is_an_input_error(model, limit):
    with pytest.raises(InputError, match="from 0 to 1"):
        model.is_safe(UNVISITED, max_risk=limit)


def test_without_surroundings_a_risk_is_0_or_1_and_the_limit_changes_nothing(one_box_model):
    assert one_box_model.risk([[5.9, 0], [6.1, 0], [0, 0], [np.nan, 0]]).tolist() == [0, 1, 1, 1]
    assert not one_box_model.is_safe([6.1, 0], max_risk=1)
    assert not check_motion(one_box_model, [[5.9, 0], [6.1, 0]], max_risk=1).accepted


def test_threads_give_the_same_answers(model, states, monkeypatch):
    expected = model.classify(states), model.risk(states)
    monkeypatch.setattr(checker, "ROWS_FOR_A_THREAD", 100)
    monkeypatch.setattr(checker, "_cores", lambda: 3)
    assert np.array_equal([model.classify(states), model.risk(states)], expected)


def test_a_motion_is_judged_between_its_rows(desk):
    model, rows = desk([(0.0, -0.33, 0.05)]), [[-2.5, 0, 0], [-1, 0, 0]]
    peak = model.risk(np.linspace(*rows, 3000)).max()
    assert model.risk(rows).max() < 0.001 < 0.04 < peak
    results = [check_motion(model, rows, max_risk=limit) for limit in (0, 0.01, 1.02 * peak)]
    assert [(each.verdict, each.accepted) for each in results] == [(Verdict.UNSURE, each) for each in (0, 0, 1)]
    assert all(peak <= each.risk <= 1.2 * peak for each in results) and results[2].risk <= 1.02 * peak
    assert 0.4 < results[1].fraction < 0.62 and "above 0.01" in results[1].reason
    assert model.checker.first_unproved(*rows, max_risk=0.01) == results[1].fraction


def test_a_motion_through_something_is_unsafe_at_any_limit(model):
    for limit in (0, 1):
        result = check_motion(model, [[-0.5, 0, 0], [0.9, 0, 0]], max_risk=limit)
        assert (result.verdict, result.accepted, result.risk) == (Verdict.UNSAFE, False, 1)
    assert check_motion(model, model.problem.demonstrations[0].states).verdict == Verdict.SAFE


def test_a_jump_of_a_continuous_joint_must_be_within_the_risk_both_ways(model):
    assert check_motion(model, [[-2.5, 0, 0], [2.5 - 2 * np.pi, 0, 0]], max_risk=0.01).accepted
    other_way = check_motion(model, [[-0.5, 0, 0], [0.9 - 2 * np.pi, 0, 0]], max_risk=0.01)
    assert not other_way.accepted and other_way.risk == 1 and "the way round matters" in other_way.reason


def test_boxes_volumes_and_covers_hold_only_swept_states(model):
    random, shown = np.random.default_rng(1), model.problem.demonstrations[0].states[10]
    assert model.classify_box(np.subtract(UNVISITED, 1e-3), np.add(UNVISITED, 1e-3)) == Verdict.UNSURE
    assert volume_around(model, UNVISITED).verdict == Verdict.UNSURE
    volume = volume_around(model, shown)
    assert volume.verdict == Verdict.SAFE and (volume.high - volume.low > 0.005).all()
    for low, high in [(volume.low, volume.high), *cover(model, max_boxes=100).safe]:
        assert (model.classify(random.uniform(low, high, (200, 3))) == Verdict.SAFE).all()


def test_a_model_cannot_be_made_or_loaded_without_its_surroundings(model):
    with pytest.raises(InputError, match="surroundings"):
        Model(model.problem, {}, model.findings)
    whole = json.loads(model.to_json())
    whole["content"]["surroundings"] = None
    whole["sha256"] = encoding._digest(encoding._canonical(whole["content"]))
    with pytest.raises(InputError, match="edited or damaged"):
        model_from_json(json.dumps(whole))


def test_it_is_stored_whole(model, states):
    again = pickle.loads(pickle.dumps(model))
    assert again.to_json() == model.to_json()
    assert np.array_equal([again.classify(states), again.risk(states)], [model.classify(states), model.risk(states)])
    assert [each.free_space for each in again.problem.demonstrations] == [False] * 6 + [True]


def test_query_has_a_risk_column_only_under_surroundings(model, one_box_model, tmp_path, capsys):
    saved, points, tables = str(tmp_path / "model.json"), tmp_path / "points.csv", []
    points.write_text("shoulder,elbow,wrist,x,y\n-2.5,0,0,0,0\n0.2,0,0,4,4\n")
    for each in (one_box_model, model):
        each.save(saved)
        assert main(["query", saved, str(points)]) == 0
        tables.append(list(csv.DictReader(capsys.readouterr().out.splitlines())))
    assert "risk" not in tables[0][0]
    assert [float(row["risk"]) for row in tables[1]] == model.risk([UNVISITED, IN_THE_POST]).tolist()
    assert main(["query", saved, str(points), "--exact"]) == 2
