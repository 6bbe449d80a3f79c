import numpy as np
import pytest

from kkt_constraint_learning import InputError, load_problem
from kkt_constraint_learning.experiments.demonstrators.noise import PATTERNS, with_noise
from kkt_constraint_learning.experiments.demonstrators.shortest_paths import record, shortest_path
from kkt_constraint_learning.experiments.scenes.random_scenes import KINDS, random_scene
from kkt_constraint_learning.problem.constraints.boxes import Boxes


def satisfies(polytope, values):
    return all(
        row.constant + sum(c * values[name] for name, c in row.coefficients.items()) >= -1e-9 for row in polytope
    )


def assert_the_problem_allows_the_truth(scene):
    problem = scene.problem
    assert all(each.low <= value <= each.high for each, value in zip(problem.weights, scene.weights, strict=True))
    weights = {each.name: value for each, value in zip(problem.weights, scene.weights, strict=True)}
    assert any(satisfies(polytope, weights) for polytope in problem.weight_prior)
    for name, constraint in problem.unknown.items():
        truth = scene.truth[name]
        if isinstance(constraint, Boxes):
            values = {"height": truth[0, 1, -1]}
            for prior, box in zip(constraint.boxes or constraint.numbered(len(truth)), truth, strict=True):
                sides = dict(zip(constraint.sides, box.ravel(), strict=True))
                assert (prior.lowest <= box).all() and (box <= prior.highest).all()
                assert (box[1] - box[0] >= constraint.min_size).all()
                assert satisfies(prior.links, values | sides)
                values |= {f"{prior.name}.{side}": value for side, value in sides.items()}
        else:
            assert (constraint.bounds[0] <= truth).all() and (truth <= constraint.bounds[1]).all()
            values = dict(zip(constraint.parameters, truth, strict=True))
        assert any(satisfies(polytope, values) for polytope in constraint.prior)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_scenes_satisfy_their_assumptions(kind, seed, kkt_residuals):
    scene = random_scene(seed, kind, noisy=False)
    assert_the_problem_allows_the_truth(scene)
    assert scene.demonstrations
    for motion in scene.demonstrations:
        assert scene.clearance(motion.states).min() > -scene.problem.contact_tolerance / 10
        if kind != "recorded":
            assert max(kkt_residuals(scene, motion)) < 0.1


@pytest.mark.parametrize("kind", ["tasks", "dynamics", "arm", "polytopes", "recorded"])
def test_a_written_scene_loads_unchanged(kind, tmp_path):
    scene = random_scene(1, kind)
    loaded = load_problem(scene.write(tmp_path))
    assert loaded.document["unknown"] == scene.document["unknown"]
    assert loaded.noise == scene.problem.noise
    for ours, read in zip(scene.demonstrations, sorted(loaded.demonstrations, key=lambda d: d.name), strict=True):
        assert read.task == ours.task
        np.testing.assert_array_equal(read.states, ours.states)
        np.testing.assert_array_equal(read.controls, ours.controls)


def test_a_seed_names_one_scene():
    first, again, other = (random_scene(seed, "boxes").demonstrations[0].states for seed in (5, 5, 6))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    with pytest.raises(InputError, match="corridors"):
        random_scene(0, "corridor")


@pytest.mark.parametrize("pattern", PATTERNS)
def test_noise_comes_near_its_bound_and_never_passes_it(pattern):
    clean = random_scene(0, "dynamics", noisy=False)
    noisy = with_noise(clean, 0.01, pattern, np.random.default_rng(0))
    assert noisy.problem.noise == 0.01
    for before, after in zip(clean.demonstrations, noisy.demonstrations, strict=True):
        assert 0.008 < abs(after.states - before.states).max() <= 0.01
        assert 0.008 < abs(after.controls - before.controls).max() <= 0.01


def test_a_shortest_path_bends_at_the_corners_and_climbs_evenly():
    pillar = np.array([[[-1.0, -2, -9], [1, 3, 9]]])
    corners = shortest_path(pillar, np.array([-4.0, 2, 0]), np.array([4.0, -1, 0]))
    np.testing.assert_allclose(corners[:, :2], [[-4, 2], [-1, 3], [1, 3], [4, -1]])
    corners = shortest_path(pillar, np.array([-5.0, 0, 0]), np.array([5.0, -3, 12]))
    np.testing.assert_allclose(corners[1], [-1, -2, 12 * 20**0.5 / (20**0.5 + 37**0.5)])
    recording = record(corners, 50, rest=5)
    np.testing.assert_allclose(recording.states[[0, 5, -6, -1]], corners[[0, 0, -1, -1]])
