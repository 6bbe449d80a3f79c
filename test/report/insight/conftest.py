import pytest

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes.plane import box_scene
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene


@pytest.fixture(scope="session")
def half_shown():
    """One box, with detours round its top left and top right corners; nothing shows its bottom."""
    routes = [[(-0.5, 3), (2, 2), (3, -0.5)], [(-3.5, -0.5), (-2.5, 2), (0, 3)]]
    return box_scene("half shown", [[(-2, -1), (1.5, 1.5)]], routes, rows=21, known=())


@pytest.fixture(scope="session")
def half_learned(half_shown):
    return learn(half_shown.problem)


@pytest.fixture(scope="session")
def arm():
    scene = random_scene(0, "arm", noisy=False)
    return scene, learn(scene.problem)
