from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.experiments.demonstrators.person import SimulatedPerson, bartender_by_person
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.people.parametric.fitting import estimate

AUTO = {"sampling": "recorded", "noise": "auto"}
PLANE = {"states": ["x", "y"]}
ROUND = {
    "type": "inequality",
    "holds": "x**2 + a*y**2 + b*x + c*y + d >= 0",
    "parameters": {"a": [0.2, 5], "b": [-2, 2], "c": [-2, 2], "d": [-1, 1]},
}
CART = {"states": ["x", "v"], "controls": ["u"], "dt": 0.1, "rates": {"x": "v", "v": "u"}}


def round_table(extra=()):
    document = {"system": PLANE, "unknown": {"vase": ROUND}, "demonstrations": AUTO}
    scene = Scene.build("round", document, {"vase": [1, 0, 0, -0.09]}, 30, [(-1, -1), (1, 1)])
    random, person, recordings = np.random.default_rng(0), SimulatedPerson(tracking_error=0.01, seconds=2), []
    for angle in np.arange(6) * np.pi / 3:
        angles = angle + np.r_[-1.4, np.linspace(-0.45, 0.45, 12), 1.4]
        radii = np.r_[0.57, np.full(12, random.uniform(0.315, 0.335)), 0.57]
        recordings.append(person.perform(scene, radii[:, None] * np.c_[np.cos(angles), np.sin(angles)], random))
    return scene.with_demonstrations([*recordings, *extra])


def test_an_inequality_is_bracketed():
    scene = round_table()
    model = estimate(scene.problem)
    result = score(model, scene, count=20_000)
    assert result.wrong_safe == 0
    assert result.safe_coverage > 0.9
    assert result.unsafe_coverage > 0.3
    for (low, high), true in zip(model.findings.ranges["vase"].values(), scene.truth["vase"], strict=True):
        assert low <= true <= high


def test_one_path_through_a_curve_does_not_erase_it(table):
    scene = round_table([table.recording(np.linspace((-0.6, 0.1), (0.6, 0.12), 50))])
    model = estimate(scene.problem)
    assert [fit["outlier"] for fit in model.findings.fits] == [False] * 6 + [True]
    assert score(model, scene, count=20_000).wrong_safe == 0


def cart(sampling, speeds=(1.0,) * 5):
    """A cart in a hurry, whose driver keeps a little below a speed limit of 1, unsteadily."""
    limit = {"type": "keep_in", "space": ["v"], "within": {"v": [-3, 3]}}
    cost = [{"running": "u**2"}, {"running": "v**2", "weight": [0.05, 0.2]}]
    document = {
        "system": CART,
        "cost": cost,
        "unknown": {"speed": limit},
        "demonstrations": AUTO | {"sampling": sampling},
    }
    scene = Scene.build("cart", document, {"speed": [[[-1], [1]]]}, 31, [(-3, -3), (3, 3)], [1, 0.1])
    random, recordings = np.random.default_rng(0), []
    for speed in speeds:
        wary = replace(scene, truth={"speed": np.array([[[-1], [speed - random.uniform(0.02, 0.05)]]])})
        motion = wary.demonstrate((0, 0), (speed * random.uniform(2.4, 2.55), 0))
        controls = motion.controls + 0.03 * np.sin(motion.times[:-1, None] * random.uniform(4, 7))
        velocities = np.r_[0, 0.1 * controls.cumsum()]
        states = np.c_[np.r_[0, 0.1 * velocities[:-1].cumsum()], velocities]
        if sampling == "recorded":
            times = np.arange(301) / 100
            states = np.column_stack([np.interp(times, motion.times, column) for column in states.T])
            motion, controls = replace(motion, times=times), controls.repeat(10, axis=0)
        recordings.append(replace(motion, states=states, controls=controls))
    return scene.with_demonstrations(recordings)


@pytest.mark.parametrize("sampling", ["waypoints", "recorded"])
def test_a_limit_under_dynamics_and_running_costs(sampling):
    model = estimate(cart(sampling).problem)
    verdicts = model.classify([(0, 0.9), (0, 1.01), (0, 1.4), (0, -0.5)]).tolist()
    assert verdicts == [Verdict.SAFE, Verdict.UNSURE, Verdict.UNSAFE, Verdict.UNSURE]


def test_one_run_past_a_limit_does_not_erase_it():
    model = estimate(cart("waypoints", (1, 1, 1, 1.8, 1, 1)).problem)
    assert [fit["outlier"] for fit in model.findings.fits] == [False, False, False, True, False, False]
    assert model.verdict((0, 1.5)) == Verdict.UNSAFE


def test_an_arm_with_body_points_and_pose_limits():
    scene = bartender_by_person(seed=100, count=4)
    model, random = estimate(scene.problem), np.random.default_rng(0)
    states = random.normal(random.choice(np.vstack([each.states for each in scene.demonstrations]), 5000), 0.1)
    safe, clearance = model.classify(states) == Verdict.SAFE, scene.clearance(states)
    assert (clearance < -0.01).sum() > 100
    assert clearance[safe].min() > -0.01
    assert safe[clearance > 0].mean() > 0.3


@pytest.mark.parametrize(
    ("constraint", "remedy"),
    [
        ({"type": "keep_in", "space": ["x"], "within": {"x": [-1, 1]}, "boxes": 2}, "boxes: 1"),
        ({"type": "inequality", "holds": "y == a", "parameters": {"a": [-1, 1]}}, "two inequalities"),
    ],
)
def test_forms_that_cannot_be_estimated_are_refused(table, constraint, remedy):
    scene = Scene.build("odd", {"system": PLANE, "unknown": {"odd": constraint}, "demonstrations": AUTO}, {}, 30, [])
    with pytest.raises(InputError, match=f"unknown.odd.*{remedy}"):
        estimate(scene.with_demonstrations([table.recording([(0, 0), (1, 0)])]).problem)
