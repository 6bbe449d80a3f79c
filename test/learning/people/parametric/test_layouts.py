import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.experiments.demonstrators.person import long_bar_by_person
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.people.parametric.boxes.forecast import Forecast
from kkt_constraint_learning.learning.people.parametric.fitting import estimate


def test_furniture_that_an_arm_shows_weakly_is_not_called_safe():
    scene = long_bar_by_person(107, 6, cup=False)
    random, visited = np.random.default_rng(0), np.vstack([each.states for each in scene.demonstrations])
    states = random.normal(random.choice(visited, 20_000), np.repeat([0.15, 0.4], 10_000)[:, None])
    called = estimate(scene.problem).classify(states) == Verdict.SAFE
    assert scene.clearance(states[called]).min() > -0.01
    assert called[scene.clearance(states) > 0].mean() > 0.3


def test_boxes_of_an_unstated_number_may_trade_roles():
    scene = random_scene(16, "boxes", noisy=False)  # two demonstrations of two boxes that overlap
    assert scene.problem.unknown["obstacles"].boxes is None
    result = score(estimate(scene.problem), scene, count=20_000)
    assert result.deepest < 0.01
    assert result.safe_coverage > 0.3  # two detours leave many boxes in the way of their cheaper paths


@pytest.mark.parametrize("boxes", [1, "auto"])
def test_a_box_whose_score_could_not_be_computed_may_be_the_obstacle(table, monkeypatch, boxes):
    problem, corner, misfits = table.shown(boxes=boxes).problem, (0.8, 0.8), Forecast.misfits
    assert estimate(problem).is_safe(corner)

    def failing(self, pushes, gaps, name, tried):
        held = ((tried[:, 0] < corner) & (corner < tried[:, 1])).all(axis=1)
        return np.where(held[:, None], np.nan, misfits(self, pushes, gaps, name, tried))

    monkeypatch.setattr(Forecast, "misfits", failing)
    assert estimate(problem).verdict(corner) == Verdict.UNSURE
