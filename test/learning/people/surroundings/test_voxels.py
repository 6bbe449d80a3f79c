"""The kernel against plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from kkt_constraint_learning.learning.people.surroundings import constants, prior
from kkt_constraint_learning.learning.people.surroundings.detours import Bundle
from kkt_constraint_learning.learning.people.surroundings.posterior import (
    added_counts,
    crossings_of_boxes,
    crossings_of_voxels,
)
from kkt_constraint_learning.learning.people.surroundings.voxels import Surface, Voxels

VOXELS = Voxels(np.zeros(3), 0.02, (30, 26, 22))


def window(box):
    return tuple(map(slice, box[:3], box[3:]))


@pytest.fixture
def boxes():
    low = np.random.default_rng(0).integers(0, 16, (40, 3))
    return np.hstack([low, low + np.random.default_rng(1).integers(1, 7, (40, 3))]).astype(np.int16)


@pytest.fixture
def flags():
    return np.random.default_rng(2).random(VOXELS.shape) < 0.001


def test_painting_and_counting(boxes, flags):
    weights, plain = np.linspace(0.1, 1, len(boxes)), np.zeros(VOXELS.shape)
    for box, weight in zip(boxes, weights, strict=True):
        plain[window(box)] += weight
    assert VOXELS.paint(boxes, weights) == pytest.approx(plain.ravel(), abs=1e-5)
    counts = VOXELS.count_in(VOXELS.summed((plain > 0.5).ravel()), boxes)
    assert counts.tolist() == [(plain[window(box)] > 0.5).sum() for box in boxes]


def test_distances(flags):
    plain = (VOXELS.pitch * ndimage.distance_transform_edt(~flags)).clip(max=VOXELS.farthest)
    assert VOXELS.distances(flags.ravel()) == pytest.approx(plain.ravel(), abs=1e-6)


def test_a_box_gathers_the_paths_through_it(boxes, flags):
    random = np.random.default_rng(3)
    grids = [(random.random(VOXELS.shape) < 0.01) * random.integers(1, 2**32, VOXELS.shape, np.uint32) for _ in "abc"]
    bundles = [Bundle(0, np.flatnonzero(grid), grid[grid != 0]) for grid in grids]
    found = crossings_of_boxes(VOXELS, crossings_of_voxels(bundles, flags.ravel()), boxes)
    for index, box in enumerate(boxes):
        plain = [np.bitwise_or.reduce((grid * ~flags)[window(box)].ravel()) for grid in grids]
        assert found.blocked_by(index).tolist() == plain


def test_the_prior_keeps_off_what_was_swept_and_its_sample_keeps_its_weight(flags, monkeypatch):
    everywhere = np.ones(VOXELS.count, bool)
    whole = prior.untouched_boxes(VOXELS, flags.ravel(), everywhere, 0.06, 10**9)
    assert whole.hazard[flags.ravel()].max() < 1e-6 < whole.hazard.mean()
    assert VOXELS.paint(whole.boxes, whole.weights) == pytest.approx(whole.hazard, abs=1e-5)
    monkeypatch.setattr(prior, "_MOST_OF_A_SIZE", 100)
    sample = prior.untouched_boxes(VOXELS, flags.ravel(), everywhere, 0.06, 3000)
    assert len(sample.boxes) < len(whole.boxes) / 10
    assert sample.weights.sum() == pytest.approx(whole.weights.sum(), rel=0.1)


def test_one_box_that_blocks_a_move_has_the_exact_posterior():
    bundle = Bundle(0, np.array([0]), np.array([2**32 - 1], np.uint32))
    box = np.array([[0, 0, 0, 1, 1, 1]], np.int16)
    crossings = crossings_of_boxes(VOXELS, crossings_of_voxels([bundle], np.zeros(VOXELS.count, bool)), box)
    weight, ratio = 0.01, 1 / 0.05
    added = added_counts(crossings, np.array([weight]), np.zeros(1, np.uint32), 1.0, 300)
    assert weight + added[0] == pytest.approx(weight * ratio / (1 + weight * (ratio - 1)), rel=0.15)
    assert added_counts(crossings, np.array([weight]), bundle.paths, 1.0, constants.BURN_IN)[0] == 0


def test_marking_follows_the_body(cell, cell_model):
    voxels, surface = Voxels(np.full(3, -1.5), 0.05, (60, 60, 60)), Surface.of(cell_model.problem.body, 0.03)
    states = cell.takes[0][[0, -1], 1:]
    grid = voxels.mark(surface, states, np.array([1, 2], np.uint32))
    for bit, poses in zip((1, 2), surface.body.poses(states), strict=True):
        places = np.hstack([poses[part, :, :3] @ points + poses[part, :, 3:] for part, points in surface.parts()])
        plain = np.ravel_multi_index(((places + 1.5) / 0.05).astype(int), voxels.shape)
        assert len(set(plain) ^ set(np.flatnonzero(grid & bit))) <= 2
