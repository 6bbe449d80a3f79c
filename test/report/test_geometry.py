import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.report.contents import Contents
from kkt_constraint_learning.report.pictures.grids import grid_of, slices_of, whole
from kkt_constraint_learning.report.pictures.skeleton import bones
from kkt_constraint_learning.report.pictures.surfaces import solids_of
from kkt_constraint_learning.report.suggestions.sampling import locate


def view_of(model):
    return Contents(model, None, ()).views[0]


def area(rectangles):
    sides = np.diff(rectangles[:, :3], axis=1)
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum()


def test_an_exact_grid_agrees_with_the_model_everywhere(point_mass):
    model = point_mass("xy", [[(-1, -1), (1, 2)], [(0.5, 0), (3, 1)]])
    view = view_of(model)
    grid = grid_of(view, whole(view), 100)
    points = np.random.default_rng(0).uniform(-4, 4, (5000, 2))
    cells = tuple(np.searchsorted(edges, values) - 1 for edges, values in zip(grid.edges, points.T, strict=True))
    assert grid.exact
    assert (grid.verdicts[cells] == model.classify(points)).all()


def test_a_box_thinner_than_a_cell_is_not_drawn_safe(point_mass):
    walls = [[(x, -1), (x + 1e-4, 1)] for x in np.linspace(0.01, 2.9, 12)]
    view = view_of(point_mass("xy", walls, blur=0))
    grid = grid_of(view, whole(view), 8)
    assert not grid.exact
    assert (grid.verdicts[4:7, 3:5] != Verdict.SAFE).all()
    assert (grid.verdicts[:4] == Verdict.SAFE).all()


def test_solids_are_the_surfaces_of_the_regions(point_mass):
    solids, exact = solids_of(view_of(point_mass("xyz", [[(0, 0, 0), (2, 3, 2.5)]], blur=0.5)))
    assert exact
    assert np.allclose(np.ptp(solids[Verdict.UNSAFE], axis=(0, 1)), [1, 2, 1.5])
    assert area(solids[Verdict.UNSAFE]) == pytest.approx(2 * (1 * 2 + 2 * 1.5 + 1 * 1.5))
    assert area(solids[Verdict.UNSURE]) == pytest.approx(2 * (3 * 4 + 4 * 3.5 + 3 * 3.5))


def test_a_limit_draws_its_safe_side(point_mass):
    solids, _ = solids_of(view_of(point_mass("xyz", [[(-3.5,) * 3, (3.5,) * 3]], kind="keep_in")))
    assert set(solids) == {Verdict.SAFE, Verdict.UNSURE}


def test_slices_pass_through_a_small_obstacle(point_mass):
    view = view_of(point_mass("abcde", [[(2,) * 5, (3,) * 5]]))
    cuts = slices_of(view)
    assert {axis for cut in cuts for axis in cut.shown} == set(range(5))
    assert all((grid_of(view, cut, 50).verdicts == Verdict.UNSAFE).any() for cut in cuts)


def test_the_skeleton_runs_from_the_root_to_the_tool(blurred):
    scene = random_scene(0, "arm", noisy=False)
    view, states = view_of(blurred(scene.problem, scene.truth, 0.02)), scene.demonstrations[0].states
    drawn = bones(view, states)
    cup = locate(scene.problem, view.constraint, states)[:, 0]
    assert np.allclose(drawn[:, 0, 0], 0)
    assert np.linalg.norm(drawn[:, :, 1] - cup[:, None], axis=-1).min(axis=1).max() < 1e-9
    assert np.ptp(np.linalg.norm(drawn[:, :, 1] - drawn[:, :, 0], axis=-1), axis=0).max() < 1e-9
