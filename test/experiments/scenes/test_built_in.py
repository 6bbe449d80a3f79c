import math
from functools import cache

import numpy as np
import pytest

from kkt_constraint_learning import Verdict, learn
from kkt_constraint_learning.experiments.scenes import plane
from kkt_constraint_learning.experiments.scenes.experiments import EXPERIMENTS
from kkt_constraint_learning.experiments.scenes.scoring import score, score_verdicts


@cache
def built(name):
    return EXPERIMENTS[name]()


@pytest.mark.parametrize("name", [name for name in EXPERIMENTS if "suboptimal" not in name])
def test_demonstrations_are_locally_optimal(name, kkt_residuals):
    assert max(kkt_residuals(built(name), built(name).demonstrations[0])) < 0.1


@pytest.mark.parametrize(
    "name", ["local-learns-all", "cost-set-b", "nonlinear", "bartender", "arm-ellipse", "quadrotor"]
)
def test_what_the_paper_recovers_in_full_is_recovered(name):
    scene = built(name)
    model = learn(scene.problem)
    for constraint in scene.problem.unknown:
        found = score(model, scene, constraint)
        assert found.wrong == 0 and min(found.safe_coverage, found.unsafe_coverage) >= 0.99, constraint


@pytest.mark.parametrize(("name", "unknowns"), [("bartender", 15), ("quadrotor", 23)])
def test_there_are_as_many_unknowns_as_in_the_paper(name, unknowns):
    scene = built(name)
    boxes = [
        box for key, each in scene.problem.unknown.items() for box in each.boxes or each.numbered(scene.box_counts[key])
    ]
    assert sum((box.lowest < box.highest).sum() for box in boxes) == unknowns


def test_the_arm_has_the_published_reach():
    scene = built("bartender")
    space, upright = scene.problem.unknown["furniture"].space, np.zeros((1, 7))
    points = space.locate(scene.problem.system, upright, upright[1:, :0])[0]
    assert len(points) == 18
    np.testing.assert_allclose(points[space.frames.index("link_6"), 2], 0.34 + 0.4 + 0.4)


def test_true_verdicts_and_safe_states():
    scene = plane.one_box()
    points = [(0, 0), (1.5, 0), (4, 0)]
    np.testing.assert_allclose(scene.clearance(points, "obstacles"), [-1, 0, 2.5])
    assert scene.classify(points).tolist() == [Verdict.UNSAFE, Verdict.SAFE, Verdict.SAFE]
    states = scene.safe_states(500, np.random.default_rng(0), clearance=1)
    assert len(states) == 500 and not ((abs(states[:, 0] + 0.25) < 2.75) & (abs(states[:, 1] - 0.25) < 2.25)).any()


def test_a_score_counts_each_kind_of_answer():
    found = score_verdicts(np.array([1, 1, 0, 2, 1, 2, 0]), np.array([1, 1, 1, 1, -0.5, -1, -1]))
    assert (found.safe_coverage, found.unsafe_coverage) == (2 / 4, 1 / 3)
    assert (found.safe_accuracy, found.unsafe_accuracy) == (2 / 3, 1 / 2)
    assert (found.wrong_safe, found.wrong_unsafe, found.deepest) == (1, 1, 0.5)
    assert math.isnan(score_verdicts(np.array([0]), np.array([1.0])).safe_accuracy)
