import signal
import time

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Model, Verdict
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments.scenes.arm import empty_bartender
from kkt_constraint_learning.experiments.scenes.quadrotor import empty_quadrotor
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.model.motion.check import check_motion
from kkt_constraint_learning.model.motion.files import read_motion
from kkt_constraint_learning.model.regions import BoxRegion
from kkt_constraint_learning.planning import NoPlan, plan

PLANNERS = ["rrt", "stomp", "trajopt"]
START, GOAL = [-4, 0], [4, 0]
PATIENT = {"seed": 0, "time_limit": 300}


def length(states):
    return np.linalg.norm(np.diff(states, axis=0), axis=1).sum()


def assert_truly_safe(scene, model, found, start, goal):
    assert found.verdict == check_motion(model, found.states, found.controls).verdict == Verdict.SAFE
    assert np.array_equal(found.states[[0, -1]], [start, goal])
    assert scene.clearance(np.linspace(found.states[:-1], found.states[1:], 100)).min() >= 0


def blocked_pair(model, states):
    safe = [state for state in states if model.is_safe(state)]
    return next(((a, b) for a in safe for b in safe[::-1] if model.checker.first_unproved(a, b) is not None), None)


@pytest.mark.parametrize(
    ("kind", "planner"),
    [
        *((kind, name) for kind in ("step_limit", "corridors", "polytopes", "inequality") for name in PLANNERS),
        ("inequalities", "trajopt"),
        ("equality", "rrt"),
        ("equality", "trajopt"),
        ("arm", "stomp"),
        ("arm", "trajopt"),
        ("dynamics", None),
    ],
)
def test_every_form_of_constraint_is_kept(model_of, kind, planner):
    for seed in range(20):
        scene = random_scene(seed, kind, noisy=False)
        model = model_of(scene)
        if ends := blocked_pair(model, [each.states[row] for each in scene.demonstrations for row in (0, -1)]):
            break
    assert_truly_safe(scene, model, plan(model, *ends, planner, **PATIENT), *ends)


def test_an_arm_keeps_its_cup_upright_and_its_steps_short(model_of):
    scene, random = empty_bartender(), np.random.default_rng(0)
    model = model_of(scene)
    for _ in range(4):
        start, goal = blocked_pair(model, scene.safe_states(8, random, clearance=0.01))
        found = plan(model, start, goal, **PATIENT)
        assert_truly_safe(scene, model, found, start, goal)
        assert (np.diff(found.states, axis=0) ** 2).sum(axis=1).max() <= 0.8


def test_a_quadrotor_flies_round_hundreds_of_boxes_within_its_limits(model_of):
    scene = empty_quadrotor()
    exact = model_of(scene)
    region = exact.regions["buildings"]
    may = region.may + np.random.default_rng(0).uniform(0, 0.4, (150, 2, 2, 3)) * [[-1], [1]]
    doubtful = BoxRegion(True, region.within, may.reshape(-1, 2, 3), region.must)
    model = Model(scene.problem, exact.regions | {"buildings": doubtful}, exact.findings)
    start, goal = np.pad([(-5, -1.5, 1), (0, -1.5, 1)], [(0, 0), (0, 9)])
    found = plan(model, start, goal, steps=22, **PATIENT)
    assert_truly_safe(scene, model, found, start, goal)
    assert found.controls.shape == (22, 4)
    assert (found.controls**2).sum(axis=1).max() <= 11**2
    velocities = np.diff(found.states[:, :3], axis=0) / 0.3
    assert velocities == pytest.approx(found.states[:-1, 6:9], abs=1e-6)


def test_too_short_a_default_horizon_is_lengthened_but_a_given_one_is_not(model_of, caplog):
    system = {"states": ["x", "v"], "controls": ["u"], "dt": 1.0, "rates": {"x": "v", "v": "u"}}
    document = {"system": system, "unknown": {"push": {"type": "keep_in", "space": ["u"], "within": {"u": [-5, 5]}}}}
    scene = Scene.build("cart", document, {"push": [[(-1,), (1,)]]}, 5, [[-9, -9], [9, 9]])
    model = model_of(scene.with_demonstrations([scene.demonstrate([0, 0], [1, 0])]))
    # From rest to rest, n steps of this push go at most n * n / 4.
    assert [len(plan(model, [0, 0], [x, 0], **PATIENT).controls) for x in (3.9, 4.1)] == [4, 6]
    assert caplog.text.count("no plan was found in 4 steps") == 1
    with pytest.raises(NoPlan, match="more steps"):
        plan(model, [0, 0], [4.1, 0], steps=4, **PATIENT)


@pytest.mark.parametrize(("planner", "excess"), [("rrt", 1.03), ("trajopt", 1.06), ("stomp", 1.3)])
def test_a_plan_is_short_and_a_seed_repeats_it(walls, planner, excess):
    first, again = (plan(walls(), START, GOAL, planner, **PATIENT).states for _ in range(2))
    assert np.array_equal(first, again)
    assert length(first) < excess * length([START, (-1, 2.5), (1, 2.5), GOAL])


def test_another_seed_gives_another_plan(walls):
    assert length(plan(walls(), START, GOAL, seed=1).states) != length(plan(walls(), START, GOAL, seed=2).states)


@pytest.mark.parametrize("planner", [None, *PLANNERS])
def test_a_plan_has_the_steps_asked_for(walls, planner):
    assert len(plan(walls(), START, GOAL, planner, steps=40, **PATIENT).states) == 41


def test_a_plan_may_start_on_the_edge_of_what_was_learned(walls):
    assert plan(walls(), [-6, -6], [6, 0], **PATIENT).verdict == Verdict.SAFE


def test_a_plan_may_stay_where_it_is(walls):
    assert plan(walls(), START, START).states.tolist() == [START, START]


def test_a_moving_obstacle_is_left_to_the_optimiser(model_of):
    post = {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-6, 6], "y": [-6, 6]}}
    document = {"system": {"states": ["x", "y"], "dt": 0.5}, "unknown": {"post": post}}
    document["known"] = ["x**2 + (y - 0.4*t + 2.1)**2 >= 1"]
    model = model_of(Scene.build("crossing", document, {"post": [[(4, 4), (5, 5)]]}, 2, [START, GOAL]))
    assert check_motion(model, np.linspace(START, GOAL, 21)).verdict == Verdict.UNSAFE
    assert plan(model, START, GOAL, steps=20, **PATIENT).verdict == Verdict.SAFE


@pytest.mark.parametrize(
    ("doubt", "start", "goal", "cause", "said"),
    [
        (0.1, [0, 0], GOAL, "start", "the start is unsafe"),
        (0.1, START, [1.05, 0], "goal", "the goal is unsure"),
        (0.6, START, GOAL, "unsure", "the unsure region is in the way"),
    ],
)
def test_no_plan_says_what_is_in_the_way(walls, doubt, start, goal, cause, said):
    with pytest.raises(NoPlan, match=said) as raised:
        plan(walls(doubt), start, goal, seed=0, time_limit=3)
    assert raised.value.cause == cause


def test_a_closed_way_is_not_blamed_on_doubt(walls):
    with pytest.raises(NoPlan, match="even through the unsure region") as raised:
        plan(walls(known=["y <= 2"]), START, GOAL, time_limit=0.3)
    assert raised.value.cause == "unknown"


def test_a_signal_stops_a_search_in_the_kernel(walls):
    model, before = walls(known=["y <= 2"]), signal.signal(signal.SIGALRM, signal.default_int_handler)
    began = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            plan(model, START, GOAL, time_limit=100)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert time.monotonic() - began < 60


@pytest.mark.parametrize("planner", PLANNERS)
def test_allow_unsure_avoids_only_what_is_proved_unsafe(walls, planner):
    model = walls(0.6)
    found = plan(model, [-1.2, 0], GOAL, planner, allow_unsure=True, **PATIENT)
    assert found.verdict == Verdict.UNSURE
    dense = np.linspace(found.states[:-1], found.states[1:], 500).reshape(-1, 2)
    assert Verdict.UNSAFE not in model.classify(dense)


@pytest.mark.parametrize(
    "options",
    [{"planner": "prm"}, {"steps": 0}, {"steps": 2.5}, {"seed": -1}, {"time_limit": np.nan}, {"start": [np.nan, 0]}],
)
def test_bad_options_are_refused(walls, options):
    with pytest.raises(InputError):
        plan(walls(), **{"start": START, "goal": GOAL, **options})


def test_a_sampling_planner_says_that_it_does_not_apply_to_dynamics(model_of):
    with pytest.raises(InputError, match="does not apply"):
        plan(model_of(empty_quadrotor()), np.ones(12), np.ones(12), "rrt")


def test_the_command_writes_what_check_reads(model_of, tmp_path):
    scene = random_scene(0, "dynamics", noisy=False)
    model, saved, path = model_of(scene), str(tmp_path / "model.json"), str(tmp_path / "path.csv")
    model.save(saved)
    start, goal = (",".join(map(str, row)) for row in scene.demonstrations[0].states[[0, -1]])
    assert main(["plan", saved, f"--start={start}", f"--goal={goal}", "--steps", "17", "--seed", "1", "-o", path]) == 0
    assert len(read_motion(model, path)[1]) == 17
    assert main(["check", saved, path]) == 0


def test_the_command_marks_an_unsure_plan_and_writes_no_failed_one(walls, tmp_path, capsys):
    saved, path = str(tmp_path / "model.json"), tmp_path / "path.csv"
    walls(0.6).save(saved)
    words = ["plan", saved, "--start=-4,0", "--goal=1.2,0", "-o", str(path)]
    assert main(words) == 1
    assert main([*words, "--start=1,2,3"]) == 2
    assert not path.exists()
    assert main([*words, "--allow-unsure"]) == 0
    assert "not proved safe" in capsys.readouterr().err
    assert path.read_text().startswith("x,y,unsure\n-4.0,0.0,1\n")
    assert main(["check", saved, str(path)]) == 1
