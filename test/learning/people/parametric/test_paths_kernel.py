import numpy as np
import pytest
from scipy.optimize import minimize

from kkt_constraint_learning.learning.people.parametric import _paths

MODES, SAMPLES = 16, 40
BOX = np.float32([(-2, -3), (2, 1)])


def singles(*arrays):
    return [np.ascontiguousarray(each, dtype=np.float32) for each in arrays]


def walls_round(points, slopes, reach):
    pushes, distances = singles(np.zeros((len(slopes), MODES)), np.zeros(len(slopes)))
    count = _paths.walls(*singles(points.T, slopes), BOX, reach, pushes, distances)
    return pushes[:count], distances[:count]


@pytest.fixture(params=range(8))
def random(request):
    return np.random.default_rng(request.param)


def test_the_misfit_agrees_with_a_general_solver(random):
    pull, pushes, gaps = random.normal(0, 3, MODES), random.normal(0, 0.3, (30, MODES)), random.uniform(-0.2, 3, 30)
    limits = {"type": "ineq", "fun": lambda change: gaps + pushes @ change, "jac": lambda _: pushes}
    found = minimize(lambda u: (u @ u / 2 - pull @ u, u - pull), 0 * pull, jac=True, constraints=limits, tol=1e-10)
    assert found.success
    assert _paths.misfits(*singles(pull, pushes, gaps)) == pytest.approx(found.x @ found.x, rel=0.02)


def test_walls_touch_the_box_where_it_is_nearest(random):
    points, slopes = random.uniform(-9, 9, (SAMPLES, 2)), random.normal(size=(SAMPLES, 2, MODES))
    offsets = points - points.clip(*BOX)
    gaps = np.linalg.norm(offsets, axis=1)
    outside = gaps > 0
    near = outside & (gaps <= gaps[outside].min() + 4)
    pushes, distances = walls_round(points[outside], slopes[outside], reach=4)
    assert distances == pytest.approx(gaps[near], abs=1e-5)
    assert pushes == pytest.approx(np.einsum("sw,swm->sm", offsets[near] / gaps[near, None], slopes[near]), abs=1e-4)


def test_a_sample_inside_leaves_by_the_nearest_face(random):
    slopes = random.normal(size=(2, 2, MODES))
    pushes, distances = walls_round(np.array([(-1.9, 0), (0, 0.9)]), slopes, reach=4)
    assert pushes == pytest.approx(np.array([-slopes[0, 0], slopes[1, 1]]))
    assert not distances.any()


def test_trying_a_box_is_the_same_as_adding_its_walls(random):
    points, slopes = random.uniform(2.5, 9, (SAMPLES, 2)), random.normal(0, 0.5, (SAMPLES, 2, MODES))
    pull, fixed, gaps = singles(random.normal(0, 3, MODES), random.normal(0, 0.3, (5, MODES)), np.ones(5))
    found = np.zeros((1, 1), dtype=np.float32)
    without = _paths.misfits(pull, fixed, gaps, *singles(points.T, slopes), 2, BOX, 8, np.float32([0.5]), found)
    pushes, distances = walls_round(points, slopes, reach=8)
    assert without == _paths.misfits(pull, fixed, gaps)
    both = _paths.misfits(*singles(pull, np.vstack([fixed, pushes]), np.r_[gaps, distances - 0.5]))
    assert found.item() == pytest.approx(both, rel=0.02)
    assert both != pytest.approx(without, rel=0.02)


@pytest.mark.parametrize(("modes", "walls", "gaps"), [(0, 0, 0), (5, 1, 1), (8, 2, 3)])
def test_arrays_that_do_not_fit_are_refused(modes, walls, gaps):
    with pytest.raises(ValueError, match="do not fit"):
        _paths.misfits(*singles(np.ones(modes), np.ones((walls, modes)), np.ones(gaps)))
