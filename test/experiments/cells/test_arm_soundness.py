import numpy as np

from kkt_constraint_learning.experiments.cells.soundness import try_arm
from kkt_constraint_learning.model.surroundings import _surroundings

SEEDS = [seed for seed in range(30) if np.random.default_rng(seed).integers(6) in (0, 4, 5)][:8]  # Panda or made up


def test_no_safe_state_is_too_deep_in_the_worst_things(example_robots):
    trials = [try_arm(seed) for seed in SEEDS]
    assert [trial.faults for trial in trials] == [[]] * len(SEEDS)
    assert max(trial.deepest for trial in trials) > 0.8


def test_links_that_are_drawn_too_large_are_caught(example_robots, monkeypatch):
    draw = _surroundings.draw
    grown = lambda arm, rows, *rest: draw(arm, rows - 0.004 * np.eye(rows.shape[1])[-1], *rest)  # noqa: E731
    monkeypatch.setattr(_surroundings, "draw", grown)
    assert any(try_arm(seed).faults for seed in SEEDS)
