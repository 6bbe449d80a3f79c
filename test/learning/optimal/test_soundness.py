"""A quick slice of benchmarks/soundness.py."""

from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning.experiments.demonstrators.noise import PATTERNS, with_noise
from kkt_constraint_learning.experiments.scenes.plane import ellipse
from kkt_constraint_learning.experiments.scenes.random_scenes import KINDS, random_scene
from kkt_constraint_learning.experiments.scenes.trials import try_scene
from kkt_constraint_learning.learning.optimal.master.box_variables import BoxVariables


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_is_feasible_and_no_verdict_is_wrong(kind, noisy):
    trials = [try_scene(random_scene(seed, kind, noisy), exact_queries=2) for seed in range(3)]
    assert [trial.faults for trial in trials] == [[]] * 3
    assert all(trial.complete for trial in trials)
    assert sum(trial.decided for trial in trials) > 0.1 * sum(trial.points for trial in trials)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_noise_at_its_bound_misleads_in_no_direction(one_box_scene, pattern):
    for scene, bound in ((one_box_scene, 0.03), (ellipse(), 0.001), (random_scene(1, "recorded", False), 0.02)):
        trial = try_scene(with_noise(scene, bound, pattern, np.random.default_rng(0)))
        assert trial.faults == []
        assert scene.problem.recorded or trial.decided > 0.9 * trial.points


def test_a_dropped_contact_is_caught(monkeypatch):
    honest = BoxVariables._possible
    monkeypatch.setattr(BoxVariables, "_possible", lambda *given: honest(*given) & (given[2] % 3 > 0))
    assert sum(bool(try_scene(random_scene(seed, "boxes", False)).faults) for seed in range(8)) >= 4


def test_a_truth_just_outside_the_feasible_set_is_caught(one_box_scene):
    truth = {"obstacles": one_box_scene.truth["obstacles"] + 0.01}
    faults = try_scene(replace(one_box_scene, truth=truth)).faults
    assert any("true parameters break a clause" in fault for fault in faults)
    assert any("wrongly" in fault for fault in faults)
