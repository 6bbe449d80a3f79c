import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kkt_constraint_learning
from kkt_constraint_learning import Verdict
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.experiments.baseline.learning import cheaper_motions, learn_by_sampling
from kkt_constraint_learning.experiments.scenes.plane import one_box
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.milp.learning import learn_by_milp
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration

OBSTACLES = {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-6, 6], "y": [-6, 6]}, "boxes": 1}


def plane(motions, **sections):
    problem = problem_from_document({"system": {"states": ["x", "y"]}, "unknown": {"obstacles": OBSTACLES}, **sections})
    shown = [Demonstration("demo", np.array(rows, dtype=float), np.zeros((len(rows) - 1, 0))) for rows in motions]
    return problem.with_demonstrations(shown)


def cost(motion):
    return (np.diff(motion.states[:, :2], axis=0) ** 2).sum()


@pytest.fixture(scope="module")
def scene():
    return one_box()


def test_samples_are_cheaper_and_keep_the_ends_and_the_step_limit(scene):
    samples = cheaper_motions(scene.problem, Budget(), samples=20)
    assert len(samples) == 20 * len(scene.demonstrations)
    for sample in samples:
        shown = scene.demonstrations[sample.demonstration]
        assert cost(sample.motion) < cost(shown)
        assert (sample.motion.states[[0, -1]] == shown.states[[0, -1]]).all()
        assert np.linalg.norm(np.diff(sample.motion.states, axis=0), axis=1).max() <= 1 + 1e-6


def test_the_walk_is_uniform_over_the_cheaper_motions():
    """The cheaper middle rows fill the unit disc, where the squared radius is uniform."""
    middles = [each.motion.states[1] for each in cheaper_motions(plane([[(-3, 0), (0, 1), (3, 0)]]), Budget(), 600)]
    quartiles = np.quantile((np.array(middles) ** 2).sum(axis=1), [0.25, 0.5, 0.75])
    assert quartiles == pytest.approx([0.25, 0.5, 0.75], abs=0.08)
    assert np.mean(middles, axis=0) == pytest.approx([0, 0], abs=0.1)


def test_samples_obey_nonlinear_dynamics_and_known_equalities():
    rates = {"x": "vx", "y": "vy", "vx": "ax - 0.05*vx**3", "vy": "ay"}
    document = {
        "system": {"states": list(rates), "controls": ["ax", "ay", "spare"], "dt": 0.5, "rates": rates},
        "cost": [{"squared_step": ["x", "y"]}, {"running": "ax**2 + ay**2", "weight": 0.1}],
        "known": ["spare == ax*ay"],
        "unknown": {"obstacles": OBSTACLES},
    }
    empty = Scene.build("puck", document, {"obstacles": [[(-1, -3), (1, 1)]]}, 12, [[-4] * 4, [4] * 4])
    shown = empty.demonstrate([-3, 0.5, 0, 0], [3, 0.5, 0, 0])
    samples = cheaper_motions(empty.with_demonstrations([shown]).problem, Budget(), 10)
    assert len(samples) == 10
    for sample in samples:
        states, (ax, ay, spare) = sample.motion.states, sample.motion.controls.T
        _, _, vx, vy = states[:-1].T
        assert np.diff(states, axis=0) / 0.5 == pytest.approx(np.stack([vx, vy, ax - 0.05 * vx**3, ay], 1), abs=1e-6)
        assert spare == pytest.approx(ax * ay, abs=1e-6)
        assert (
            cost(sample.motion) + 0.1 * (ax**2 + ay**2).sum() < cost(shown) + 0.1 * (shown.controls[:, :2] ** 2).sum()
        )


def test_without_the_true_weights_a_sample_is_cheaper_for_all_of_them():
    terms = [{"squared_step": [name], "weight": [0.1, 2]} for name in "xy"]
    problem = plane([[(-3, 0), (0, 1), (3, 0)]], cost=terms)
    x, y = np.transpose([each.motion.states[1] for each in cheaper_motions(problem, Budget(), 50)])
    assert (2 * x**2 + 0.1 * y**2 < 0.1).all()
    assert max(abs(each.motion.states[1, 0]) for each in cheaper_motions(problem, Budget(), 50, [1, 1])) > 0.5
    with pytest.raises(InputError, match="2 cost weights"):
        cheaper_motions(problem, Budget(), 50, [1])


def test_it_is_a_fair_opponent(scene):
    result = score(learn_by_sampling(scene.problem, Budget()), scene, count=20_000)
    assert result.wrong == 0
    assert min(result.safe_coverage, result.unsafe_coverage) > 0.9


def test_global_optimality_proves_more_than_local():
    """Theorem 3: a flat obstacle explains the bend locally, but not why no row took the ground beneath it."""
    problem = plane([[(-3, 0), (0, 1), (3, 0)]])
    assert learn_by_sampling(problem, Budget()).verdict([0, 0]) == Verdict.UNSAFE
    assert learn_by_milp(problem, Budget()).verdict([0, 0]) == Verdict.UNSURE


def test_samples_that_no_box_can_forbid_are_excused():
    """The second motion passes through the first one's cheaper ground."""
    model = learn_by_sampling(plane([[(-3, 0), (0, 1), (3, 0)], [(-3, -0.6), (0, -0.6), (3, -0.6)]]), Budget())
    assert list(model.classify([[0, 0.4], [0, -0.7]])) == [Verdict.UNSAFE, Verdict.SAFE]


def test_a_time_out_leaves_everything_unsure(scene):
    model = learn_by_sampling(scene.problem, Budget(0))
    assert not model.classify(np.random.default_rng(0).uniform(-6, 6, (500, 2))).any()


def test_learning_never_imports_the_baseline():
    code = (
        "import sys; from kkt_constraint_learning import learn\n"
        "from kkt_constraint_learning.experiments.scenes.plane import one_box\n"
        "for method in ('decomposition', 'paper'): learn(one_box().problem, method=method, time_limit=0.5)\n"
        "sys.exit(any('.baseline' in name for name in sys.modules))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(kkt_constraint_learning.__file__).parent.parent)
