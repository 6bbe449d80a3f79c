"""Problems 2, 3, 4 and 7, on motions small enough to solve by hand."""

import numpy as np
import pytest

from kkt_constraint_learning import Verdict, learn, load_model
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.errors import InputError, NoExplanation
from kkt_constraint_learning.experiments.scenes.plane import ellipse
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.milp.learning import learn_by_milp

SAFE, UNSAFE, UNSURE = Verdict.SAFE, Verdict.UNSAFE, Verdict.UNSURE
WITHIN = {"x": [-6, 6], "y": [-6, 6]}


def learned(problem, big_m=None):
    return learn_by_milp(problem, Budget(), big_m)


def near(low, high=None):
    return pytest.approx([low, low if high is None else high], abs=2e-3)


def test_four_contacts_pin_a_box_and_the_model_is_an_ordinary_one(plane, tmp_path):
    learn(plane(), method="paper").save(tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert (model.guarantee, model.findings.method, model.findings.complete) == ("exact", "paper", True)
    assert list(model.findings.ranges["obstacles"].values()) == [near(-1), near(-1), near(1), near(1)]
    assert list(model.classify([[0.9, 0.9], [1.1, 0], [7, 0]])) == [UNSAFE, SAFE, UNSURE]
    touched = [(each["demonstration"], each["row"], each["face"]) for each in model.contacts()]
    assert touched == [(0, 1, "y_max"), (1, 1, "y_min"), (2, 1, "x_max"), (3, 1, "x_min")]


def test_the_repair_stops_a_face_from_pushing_from_afar(plane, round_the_box):
    """As printed, any y_max above the point would do. The other faces stay free: a contact is with a whole plane."""
    ranges = learned(plane(round_the_box[:1])).findings.ranges["obstacles"]
    assert ranges["box_1.y_max"] == near(1)
    assert ranges["box_1.x_min"] == near(-6, 6)


def test_boxes_are_added_until_they_explain_the_demonstrations(plane, round_the_box):
    motions = [round_the_box[0], np.add(round_the_box[0], (0, 3))]
    with pytest.raises(NoExplanation, match="more boxes"):
        learned(plane(motions))
    model = learned(plane(motions, obstacles={"boxes": "auto"}))
    assert model.findings.box_counts == {"obstacles": 2}
    assert any("assumes there are no more" in line for line in model.assumptions)


def test_a_box_that_either_constraint_could_have_is_given_to_both(plane, round_the_box):
    spec = {"type": "keep_out", "space": ["x", "y"], "within": WITHIN, "boxes": "auto"}
    motions = [np.add(round_the_box[0], (0, height)) for height in (-3, 0, 3)]
    assert learned(plane(motions, {"one": spec, "other": spec})).findings.box_counts == {"one": 2, "other": 2}


def test_a_known_size_and_a_shared_parameter_carry_to_sides_that_nobody_touched(plane, round_the_box):
    box = {"every_box": {"y_min": "y_max - 2", "x_max": "reach", "x_min": "-reach"}, "parameters": {"reach": [0, 5]}}
    ranges = learned(plane(round_the_box[::2], obstacles=box)).findings.ranges["obstacles"]
    assert [ranges[name] for name in ("box_1.y_min", "box_1.x_min", "reach")] == [near(-1), near(-1), near(1)]


def test_a_prior_that_is_a_union_loses_the_part_that_the_data_refute(plane, round_the_box):
    prior = {"any_of": [["crate.y_max >= 2", "crate.y_min <= -5"], ["crate.y_max <= 1.5", "crate.y_min >= -2"]]}
    model = learned(plane(round_the_box[:1], obstacles={"boxes": {"crate": {}}, "prior": prior}))
    assert model.findings.ranges["obstacles"]["crate.y_min"] == near(-2, 1)


def test_weights_are_learned_within_a_prior_that_is_a_union(plane):
    """The middle row is the weighted mean of its neighbours and the point (0, 3) only if the pull is 1."""
    cost = [{"squared_step": ["x", "y"]}, {"running": "(y - 3)**2", "name": "pull", "weight": [0, 5]}]
    options = {"motions": [[(-3, 0), (0, 1), (3, 0)]], "cost": cost, "obstacles": {"every_box": {"y_max": [-6, -5]}}}
    model = learned(plane(**options, weight_prior={"any_of": [["pull <= 0.5"], ["pull >= 0.8"]]}))
    assert model.findings.weights["pull"] == near(1)
    with pytest.raises(NoExplanation):
        learned(plane(**options, weight_prior={"any_of": [["pull <= 0.5"], ["pull >= 2"]]}))


def test_a_turned_box(plane, round_the_box):
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    directions = {"directions": {"along": turn[0].tolist(), "across": turn[1].tolist()}}
    model = learned(plane(np.array(round_the_box) @ turn, obstacles=directions))
    assert list(model.classify(np.array([[0.95, 0.95], [1.05, 0]]) @ turn)) == [UNSAFE, SAFE]


def test_a_safe_set_grows_into_a_union(plane):
    """A ceiling at y = 1 holds one motion down, and another passes above that height."""
    motions = [[(-1, 0), (0, 1), (1, 0)], [(4, 0), (4, 2), (4, 4)]]
    options = {"cost": [{"squared_step": ["x", "y"]}, {"running": "(y - 2)**2", "weight": 4}]}
    options["obstacles"] = {"type": "keep_in", "boxes": "auto"}
    one = learned(plane(motions[:1], **options))
    assert one.findings.box_counts == {"obstacles": 1}
    assert list(one.classify([[0, 0.5], [0, 1.5], [0, -1]])) == [SAFE, UNSAFE, UNSURE]
    assert learned(plane(motions, **options)).findings.box_counts == {"obstacles": 2}


def test_a_known_constraint_that_binds_explains_a_bend(plane, round_the_box):
    ranges = learned(plane(round_the_box[:1], known=["x**2 + y**2 >= 1"])).findings.ranges["obstacles"]
    assert ranges["box_1.y_max"] == near(-6, 6)


def test_an_offset_of_a_nonlinear_boundary_keeps_its_normal(plane, round_the_box):
    def disc(relation):
        return {"disc": {"type": "inequality", "holds": f"x**2 + y**2 {relation} r", "parameters": {"r": [0, 20]}}}

    assert learned(plane(round_the_box[:1], disc(">="))).findings.ranges["disc"]["r"] == pytest.approx([1, 1], abs=5e-3)
    with pytest.raises(NoExplanation):  # a wall round the motion could only push it inward
        learned(plane([[(-0.5, 0), (0, 1), (0.5, 0)]], disc("<=")))


def test_the_affine_relaxation_recovers_an_ellipse():
    scene = ellipse()
    result = score(learned(scene.problem), scene, count=20_000)
    assert result.wrong == 0
    assert min(result.safe_coverage, result.unsafe_coverage) > 0.98


def test_an_unknown_equality(plane):
    rail = {"rail": {"type": "inequality", "holds": "y == a*x + b", "parameters": {"a": [-3, 3], "b": [-3, 3]}}}
    ranges = learned(plane([[(-2, 0), (0, 1), (2, 2)]], rail)).findings.ranges["rail"]
    assert [*ranges["a"], *ranges["b"]] == pytest.approx([0.5, 0.5, 1, 1], abs=5e-3)


def test_with_unseen_boxes_only_the_ground_between_demonstrated_points_is_safe(plane):
    known = {"x_min": -1, "x_max": 1, "y_min": -1, "y_max": 1}
    problem = plane(obstacles={"boxes": {"crate": known}, "min_size": 1, "unseen_boxes": True})
    assert learned(problem).verdict([4, 4]) == UNSURE
    assert learn_by_milp(problem, Budget(0)).verdict([4, 4]) == UNSURE


@pytest.mark.parametrize("noise", ["auto", 0.01])
def test_suboptimal_demonstrations_give_an_estimate(plane, round_the_box, noise):
    motions = np.array(round_the_box) + np.random.default_rng(0).uniform(-0.01, 0.01, (4, 3, 2))
    with pytest.raises(NoExplanation):
        learned(plane(motions))
    model = learned(plane(motions, demonstrations={"noise": noise}))
    assert model.guarantee == "estimated"
    assert "best fit" in model.findings.warnings[-1]
    assert list(model.classify([[0.9, 0.9], [1.1, 0]])) == [UNSAFE, SAFE]


def test_a_recording_is_resampled_and_its_contacts_name_its_own_rows(plane):
    corners = np.array([(-3, -2), (0, 1), (3, -2)])
    path = np.vstack([np.linspace(corners[0], corners[1], 150), np.linspace(corners[1], corners[2], 50)])
    wall = {"every_box": {"x_min": -0.01, "x_max": 0.01, "y_min": -6}}
    model = learned(plane([path], obstacles=wall, demonstrations={"sampling": "recorded"}))
    low, high = model.findings.ranges["obstacles"]["box_1.y_max"]
    assert 0.7 < low < 1 < high < 1.3
    assert all(abs(contact["row"] - 150) < 15 for contact in model.contacts() if contact["face"] == "y_max")


def test_big_m_is_an_assumption_and_a_solution_near_it_is_a_warning(plane):
    """Each contact needs a force of 2."""
    roomy, tight = learned(plane(), big_m=50), learned(plane(), big_m=2.5)
    assert "above 50" in roomy.assumptions[-1]
    assert not roomy.findings.warnings
    assert "raise --big-m" in tight.findings.warnings[0]
    with pytest.raises(NoExplanation, match="raise --big-m"):
        learned(plane(), big_m=1)


@pytest.mark.parametrize("big_m", [0, -1, float("nan"), float("inf")])
def test_a_big_m_that_bounds_nothing_is_refused(plane, big_m):
    with pytest.raises(InputError, match="positive"):
        learned(plane(), big_m)
