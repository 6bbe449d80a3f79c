import numpy as np
import pytest

from kkt_constraint_learning import Model, learn
from kkt_constraint_learning.experiments.scenes.plane import box_scene
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.model.assumptions import assumptions_of
from kkt_constraint_learning.model.findings import Findings
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.constraints.boxes import Boxes
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration


def _blurred(problem, truth, blur=0.2, **findings):
    """A model that knows each side or parameter of the truth to within `blur`."""
    regions, grow = {}, np.array([[-blur], [blur]])
    for name, constraint in problem.unknown.items():
        values = np.array(truth[name], dtype=float)
        if isinstance(constraint, Boxes):
            regions[name] = BoxRegion(constraint.keep_out, constraint.within, values + grow, values - grow)
        else:
            regions[name] = AffineRegion(values[None], blur * np.eye(len(values)), constraint.slack)
    defaults = {"guarantee": "exact", "method": "test", "complete": True, "assumptions": assumptions_of(problem, {})}
    return Model(problem, regions, Findings(**defaults | findings))


@pytest.fixture(scope="session")
def blurred():
    return _blurred


@pytest.fixture(scope="session")
def point_mass():
    """Makes a model of one constraint over named states, with a straight demonstration."""

    def make(states, truth, kind="keep_out", name="things", file="demo.csv", blur=0.2, findings=None, **spec):
        if kind != "inequality":
            spec = {"space": list(states), "within": {state: [-4, 4] for state in states}, **spec}
        problem = problem_from_document({"system": {"states": list(states)}, "unknown": {name: {"type": kind, **spec}}})
        rows = np.linspace(np.full(len(states), -3.0), np.append(3, np.full(len(states) - 1, -2.0)), 7)
        problem = problem.with_demonstrations([Demonstration(file, rows, rows[1:, :0])])
        return _blurred(problem, {name: truth}, blur, **findings or {})

    return make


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
