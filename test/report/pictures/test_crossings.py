import numpy as np

from kkt_constraint_learning.report.pictures.crossings import crossings
from kkt_constraint_learning.report.pictures.grids import Slice

LEVEL, REACH = Slice((0, 1), np.array([0, 0, 1.0])), np.full(3, 0.1)


def test_a_step_that_leaps_over_the_slice_is_drawn_where_it_crosses():
    (piece,) = crossings(np.array([[0, 5, 0], [4, 5, 2.0]]), LEVEL, REACH)
    assert np.allclose(piece[[0, -1]], [[1.8, 5], [2.2, 5]], atol=0.051)


def test_a_path_that_passes_just_over_the_slice_is_left_out():
    assert not crossings(np.array([[0, 0, 2], [1, 0, 1.02], [2, 0, 2]]), LEVEL, REACH)


def test_a_path_in_the_slice_is_drawn_whole_and_one_that_returns_is_drawn_twice():
    (piece,) = crossings(np.array([[0, 0, 1], [1, 2, 1], [3, 0, 1.0]]), LEVEL, REACH)
    assert piece.tolist() == [[0, 0], [1, 2], [3, 0]]
    assert len(crossings(np.array([[0, 0, 0], [1, 0, 2], [2, 0, 0.0]]), LEVEL, REACH)) == 2


def test_a_gap_crosses_nothing():
    assert not crossings(np.array([[0, 0, 0], [np.nan] * 3, [2, 0, 2.0]]), LEVEL, REACH)
