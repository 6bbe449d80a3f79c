import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.report.contents import Contents
from kkt_constraint_learning.report.scene.surfaces import solids_of


def view_of(model):
    return Contents(model, None, ()).views[0]


def area(rectangles):
    sides = np.diff(rectangles[:, :3], axis=1)
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum()


def test_solids_are_the_surfaces_of_the_regions(point_mass):
    solids, exact = solids_of(view_of(point_mass("xyz", [[(0, 0, 0), (2, 3, 2.5)]], blur=0.5)))
    assert exact
    assert np.allclose(np.ptp(solids[Verdict.UNSAFE], axis=(0, 1)), [1, 2, 1.5])
    assert area(solids[Verdict.UNSAFE]) == pytest.approx(2 * (1 * 2 + 2 * 1.5 + 1 * 1.5))
    assert area(solids[Verdict.UNSURE]) == pytest.approx(2 * (3 * 4 + 4 * 3.5 + 3 * 3.5))


def test_a_limit_draws_its_safe_side(point_mass):
    solids, _ = solids_of(view_of(point_mass("xyz", [[(-3.5,) * 3, (3.5,) * 3]], kind="keep_in")))
    assert set(solids) == {Verdict.SAFE, Verdict.UNSURE}


def test_faces_look_outward(point_mass):
    solids, _ = solids_of(view_of(point_mass("xyz", [[(0, 0, 0), (2, 3, 2.5)]], blur=0.5)))
    a, b, c, _ = solids[Verdict.UNSAFE].transpose(1, 0, 2)
    assert ((np.cross(b - a, c - b) * (a - [1, 1.5, 1.25])).sum(axis=1) > 0).all()
