import numpy as np

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.report.contents import Contents
from kkt_constraint_learning.report.pictures.grids import grid_of, slices_of, whole


def view_of(model):
    return Contents(model, None, ()).views[0]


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


def test_slices_pass_through_a_small_obstacle(point_mass):
    view = view_of(point_mass("abcde", [[(2,) * 5, (3,) * 5]]))
    cuts = slices_of(view)
    assert {axis for cut in cuts for axis in cut.shown} == set(range(5))
    assert all((grid_of(view, cut, 50).verdicts == Verdict.UNSAFE).any() for cut in cuts)
