import numpy as np
import pytest
import trimesh

from kkt_constraint_learning.report.scene import contours
from kkt_constraint_learning.report.scene.contours import contour

LOW, PITCH, CENTRE = np.array([1.0, 2.0, 3.0]), 0.05, np.array([1.9, 3.0, 4.1])
BALL = np.linalg.norm(LOW + PITCH * (np.moveaxis(np.indices((40, 40, 40)), 0, -1) + 0.5) - CENTRE, axis=-1) - 0.7


@pytest.mark.parametrize("most", [60_000, 3000])
def test_a_ball_is_closed_faces_outward_and_lies_in_its_place(most, monkeypatch):
    monkeypatch.setattr(contours, "MAX_FACES", most)
    mesh = trimesh.Trimesh(*contour(BALL, LOW, PITCH))
    assert mesh.is_watertight and len(mesh.faces) <= most
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 0.7**3, rel=0.03)
    assert np.allclose(np.linalg.norm(mesh.vertices - CENTRE, axis=1), 0.7, atol=0.01)


def test_a_solid_is_closed_at_the_edge_of_the_grid_and_nothing_gives_no_faces():
    assert trimesh.Trimesh(*contour(BALL[:20], LOW, PITCH)).is_watertight
    assert contour(BALL + 1, LOW, PITCH)[1].shape == (0, 3)
