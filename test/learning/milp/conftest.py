import numpy as np
import pytest

from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.learning.milp.growth import first_solution
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration

WITHIN = {"x": [-6, 6], "y": [-6, 6]}
# The shortest motions of three rows whose middle row is outside the box [-1, 1] x [-1, 1]: one on each face.
ROUND_THE_BOX = [
    [(-3, 0.5), (0, 1), (3, 0.5)],
    [(-3, -0.5), (0, -1), (3, -0.5)],
    [(0.5, -3), (1, 0), (0.5, 3)],
    [(-0.5, -3), (-1, 0), (-0.5, 3)],
]


def build(motions=ROUND_THE_BOX, unknown=None, obstacles=None, **sections):
    """A problem in the plane; by default, one box that four motions pin down."""
    box = {"type": "keep_out", "space": ["x", "y"], "within": WITHIN, "boxes": 1, **(obstacles or {})}
    document = {"system": {"states": ["x", "y"]}, "unknown": unknown or {"obstacles": box}, **sections}
    return problem_from_document(document).with_demonstrations(
        Demonstration(f"demo {index}", np.array(rows, dtype=float), np.zeros((len(rows) - 1, 0)))
        for index, rows in enumerate(motions)
    )


@pytest.fixture(scope="session")
def plane():
    return build


@pytest.fixture(scope="session")
def round_the_box():
    return ROUND_THE_BOX


@pytest.fixture
def pinned():
    """The default problem's program, with a first solution."""
    return first_solution(build(), Budget())
