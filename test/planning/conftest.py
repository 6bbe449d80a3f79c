import numpy as np
import pytest

from kkt_constraint_learning import Model
from kkt_constraint_learning.experiments.scenes.plane import box_scene
from kkt_constraint_learning.model.findings import Findings
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.constraints.boxes import Boxes


def true_model(scene, doubt=1e-4):
    """As if learning had found every side of the scene to within `doubt`."""
    regions, outward = {}, np.array([[-doubt], [doubt]])
    for name, constraint in scene.problem.unknown.items():
        truth = scene.truth[name]
        if isinstance(constraint, Boxes):
            regions[name] = BoxRegion(constraint.keep_out, constraint.within, truth + outward, truth - outward)
        else:
            regions[name] = AffineRegion(truth[None], 1e-3 * doubt * np.eye(len(truth)), constraint.slack)
    return Model(scene.problem, regions, Findings("exact", "handmade", True, []))


@pytest.fixture(scope="session")
def model_of():
    return true_model


@pytest.fixture(scope="session")
def walls():
    """Two walls across the plane, with a gap of 1 between them round y = 3."""

    def make(doubt=1e-4, known=()):
        return true_model(box_scene("walls", [[(-1, -7), (1, 2.5)], [(-1, 3.5), (1, 7)]], [], known=known), doubt)

    return make
