from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.people.parametric.fitting import estimate

DETOUR = [(0.6, -0.9), (0.9, -0.5), (0.6, -0.1)]
ZIGZAG = [(-0.8, -0.8), (-0.5, -0.6), (-0.9, -0.4), (-0.5, -0.2), (-0.9, 0.0), (-0.6, 0.4)]


def outliers(model):
    named = [each.name for each in model.problem.demonstrations if any(each.name in w for w in model.findings.warnings)]
    flagged = [
        each.name for each, fit in zip(model.problem.demonstrations, model.findings.fits, strict=True) if fit["outlier"]
    ]
    assert named == flagged
    return flagged


@pytest.mark.parametrize("boxes", [1, "auto"])
@pytest.mark.parametrize("path", [DETOUR, ZIGZAG])
def test_one_detour_is_named_and_is_no_obstacle(table, grid, boxes, path):
    scene = table.shown(extra=[path], boxes=boxes)
    model = estimate(scene.problem)
    verdicts, clearance = model.classify(grid), scene.clearance(grid)
    assert outliers(model) == ["demo_09.csv"]
    assert not (verdicts[clearance > 0.05] == Verdict.UNSAFE).any()
    assert not (verdicts[clearance < 0] == Verdict.SAFE).any()
    assert model.verdict((-0.02, 0.02)) == Verdict.UNSAFE


def test_a_detour_is_unsure_until_a_second_confirms_it(table):
    assert estimate(table.shown(extra=[DETOUR]).problem).verdict((0.82, -0.5)) == Verdict.UNSURE
    assert estimate(table.shown(extra=[DETOUR] * 3).problem).verdict((0.82, -0.5)) != Verdict.SAFE
    assert outliers(estimate(table.shown(extra=[DETOUR] * 3).problem)) == []


@pytest.mark.parametrize("boxes", [1, "auto"])
@pytest.mark.parametrize(
    "path", [[(-0.5, 0.02), (0.5, 0.03)], [(-0.5, -0.35), (0.4, 0.45)], [(-0.45, -0.15), (0.2, 0.4)]]
)
def test_one_path_through_an_obstacle_does_not_erase_it(table, boxes, path):
    scene = table.shown(extra=[path], boxes=boxes)
    model = estimate(scene.problem)
    assert outliers(model) == ["demo_09.csv"]
    assert score(model, scene, count=20_000).wrong_safe == 0


def test_a_path_through_known_sides_is_set_aside(table):
    known = {"vase": {"x_min": -0.2, "x_max": 0.15, "y_min": -0.1}}
    assert outliers(estimate(table.shown(extra=[[(0, -0.5), (0, 0.5)]], boxes=known).problem)) == ["demo_09.csv"]


def test_too_few_stated_boxes_leave_the_other_obstacle_unsure(table):
    scene = table.shown(boxes=1)
    far = [replace(each, states=each.states * 0.5 + 0.7) for each in scene.demonstrations[:4]]
    model = estimate(scene.with_demonstrations([*scene.demonstrations, *far]).problem)
    assert "more boxes than are stated" in model.findings.warnings[-1]
    assert Verdict.SAFE not in model.classify(np.array([(0.69, 0.71), (-0.02, 0.02)]))
