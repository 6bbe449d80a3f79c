from itertools import pairwise

import numpy as np
import pytest

from kkt_constraint_learning import InputError, NoPlan, Verdict, check_motion, plan
from kkt_constraint_learning.cli.main import main

PLANNER = "kkt_constraint_learning.planning.risk.planner"
START, GOAL = np.array([-1.0, 0.3, 0.1]), np.array([0.9, 0.3, 0.1])


def dense(states):
    return np.linspace(states[:-1], states[1:], 40).reshape(-1, states.shape[1])


def length(states):
    return np.linalg.norm(np.diff(states, axis=0), axis=1).sum()


def gap_to_the_post(model, states):
    body = model.problem.body
    (points, parts), poses = body.surface(0.005), body.poses(dense(states))
    placed = np.einsum("spij,pj->spi", poses[:, parts], np.c_[points, np.ones(len(points))])
    return np.hypot(placed[..., 0] - 0.29, placed[..., 1] - 0.06).min() - 0.015


def test_a_plan_goes_round_with_room_to_spare_and_states_its_risk(desk):
    model = desk()
    assert check_motion(model, [START, GOAL], max_risk=1).verdict == Verdict.UNSAFE
    found = plan(model, START, GOAL, max_risk=1, seed=0)
    assert np.array_equal(found.states[[0, -1]], [START, GOAL])
    assert gap_to_the_post(model, found.states) > 0.03
    assert length(found.states) < 2 * length([START, GOAL])
    assert model.risk(dense(found.states)).max() <= found.risk < 0.01
    assert found.risk == check_motion(model, found.states, max_risk=1).risk
    assert np.array_equal(found.states, plan(model, START, GOAL, max_risk=0.01, seed=0).states)


def test_a_plan_of_few_steps_still_goes_round(desk):
    found = plan(desk(), START, GOAL, steps=4, max_risk=0.01, seed=0)
    assert len(found.states) == 5 and gap_to_the_post(desk(), found.states) > 0.02
    with pytest.raises(NoPlan, match="more steps"):
        plan(desk(), START, GOAL, steps=1, max_risk=1, seed=0)


def test_allow_unsure_lowers_the_risk_and_says_where_the_plan_is_unsure(desk):
    found = plan(desk(), START, GOAL, allow_unsure=True, seed=0)
    assert found.verdict == Verdict.UNSURE and found.risk < 0.01 and "row 0" in found.reason


def test_with_nothing_in_the_way_it_goes_straight(desk):
    assert length(plan(desk([]), START, GOAL, max_risk=0.01).states) < 1.01 * length([START, GOAL])
    assert plan(desk([]), START, START, max_risk=0.01).states.tolist() == [START.tolist()] * 2


def test_a_path_above_the_limit_is_refused_with_its_risk(desk):
    with pytest.raises(NoPlan, match="the least risk found is") as raised:
        plan(desk(), START, GOAL, max_risk=1e-6, seed=0)
    assert raised.value.cause == "risk"
    assert plan(desk(), START, GOAL, max_risk=1.01 * raised.value.risk, seed=0).verdict == Verdict.UNSURE


def test_other_ways_round_are_tried_before_a_task_is_declined(cell, cell_model, monkeypatch):
    def least_risks(restarts):
        monkeypatch.setattr(f"{PLANNER}.RESTARTS", restarts)
        for task in cell.tasks:
            with pytest.raises(NoPlan) as raised:
                plan(cell_model, *task, max_risk=1e-6, seed=0)
            yield raised.value.risk

    monkeypatch.setattr(f"{PLANNER}.RESTART_SECONDS", 60)
    once, often = (np.array(list(least_risks(restarts))) for restarts in (0, 30))
    assert (often <= once).all() and (often < once).any()


def test_with_no_risk_allowed_it_follows_a_take(desk):
    model = desk()
    found = plan(model, *model.problem.demonstrations[0].states[[-1, 0]], seed=0)
    assert found.verdict == check_motion(model, found.states).verdict == Verdict.SAFE


def test_the_ends_count_as_free_and_nothing_else_does(desk):
    model, goal = desk([(0.0, -0.30, np.inf)]), np.array([-np.pi / 2, 0, 0])
    assert model.verdict(goal) == Verdict.UNSAFE
    found = plan(model, START, goal, max_risk=1, seed=0)
    assert "given that the robot can be at both ends" in found.reason
    assert model.verdict(goal) == Verdict.UNSAFE
    near = desk([(0.0, -0.35, 0.02)])
    lowered = plan(near, START, goal, max_risk=0.8 * near.risk(goal), seed=0)
    assert 1e-4 < lowered.risk <= 0.8 * near.risk(goal)
    checks = [
        check_motion(near, lowered.states, max_risk=0.8 * near.risk(goal), free_ends=each) for each in (False, True)
    ]
    assert [each.accepted for each in checks] == [False, True] and checks[1].risk == lowered.risk
    assert not check_motion(model, [[-1, 0, 0], [-2.2, 0, 0]], max_risk=0.5, free_ends=True).accepted


@pytest.mark.parametrize(
    "known", ["wrist <= 0.1", "elbow <= 0.9", "(elbow - 3*wrist)**2 <= 0.01", "step(shoulder)**2 <= 0.001"]
)
def test_other_constraints_are_kept(desk, known):
    model = desk(known=[known])
    start, goal = START - [0, 0, 0.01], GOAL - [0, 0, 0.01]
    found = plan(model, start, goal, max_risk=0.5, seed=0)
    assert check_motion(model, found.states, max_risk=0.5).accepted
    assert not check_motion(model, plan(desk(), start, goal, max_risk=1, seed=0).states, max_risk=1).accepted


@pytest.mark.parametrize("planner", [None, "rrt", "stomp"])
def test_the_arm_goes_round_the_mast_on_its_own_base(desk, planner):
    model, start, goal = desk([]), [2.6, 0, 0], [3.7, 0, 0]
    region = model.surroundings
    assert region.first_self_collision(start, goal) is not None
    found = plan(model, start, goal, planner, max_risk=1, seed=0)
    assert all(region.first_self_collision(*line) is None for line in pairwise(found.states))


def test_an_end_that_cannot_be_is_named(desk):
    for goal, said in (([0, 2.4, 2.4], "may touch each other"), ([0, -1, -1], "elbow \\+ wrist")):
        with pytest.raises(NoPlan, match=said) as raised:
            plan(desk(), START, goal, max_risk=1)
        assert raised.value.cause == "goal"


def test_bad_options_are_refused(desk, walls):
    with pytest.raises(InputError, match="from 0 to 1"):
        plan(desk(), START, GOAL, max_risk=np.nan)
    with pytest.raises(InputError, match="needs a model with surroundings"):
        plan(walls(), [-4, 0], [4, 0], "least_risk")


def test_the_command_states_the_risk_and_writes_no_plan_above_the_limit(desk, tmp_path, capsys):
    saved, path = str(tmp_path / "model.json"), tmp_path / "path.csv"
    desk().save(saved)
    words = ["plan", saved, "--start=-1,0.3,0.1", "--goal=0.9,0.3,0.1", "--steps", "50", "-o", str(path)]
    assert main(words) == 1
    assert "least risk found" in capsys.readouterr().err and not path.exists()
    assert main([*words, "--max-risk", "0.01"]) == 0
    assert "51 rows, unsure, risk 0.00" in capsys.readouterr().err
    assert [main(["check", saved, str(path), "--max-risk", risk]) for risk in ("0.01", "0", "2")] == [0, 1, 2]
