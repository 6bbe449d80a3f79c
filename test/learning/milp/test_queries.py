"""Problems 5 and 6."""

import math

import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.learning.milp.growth import first_solution
from kkt_constraint_learning.learning.milp.queries import query, volume

SAFE, UNSAFE, UNSURE = Verdict.SAFE, Verdict.UNSAFE, Verdict.UNSURE
DISC = {"disc": {"type": "inequality", "holds": "x**2 + a*y**2 >= 1", "parameters": {"a": [0.1, 9]}}}


def verdicts(found, points, constraint=None):
    return [query(found, point, Budget(), constraint) for point in points]


def test_queries_give_each_of_the_three_verdicts(plane, round_the_box):
    found = first_solution(plane(round_the_box[:3]), Budget())  # nothing touches x_min
    points = [(0.5, 0), (2, 0), (-2, 0), (9, 0), (math.nan, 0)]
    assert verdicts(found, points) == [UNSURE, SAFE, UNSURE, UNSURE, UNSURE]
    found = first_solution(plane(round_the_box[:3], obstacles={"min_size": 1}), Budget())
    assert verdicts(found, points, "obstacles") == [UNSAFE, SAFE, UNSURE, UNSURE, UNSURE]


def test_a_state_must_obey_the_known_constraints_but_a_point_need_not(plane):
    found = first_solution(plane(known=["x <= 4"]), Budget())
    assert verdicts(found, [(5, 0)]) + verdicts(found, [(5, 0)], "obstacles") == [UNSAFE, SAFE]


def test_queries_on_the_affine_relaxation(plane, round_the_box):
    found = first_solution(plane(round_the_box[:1], DISC), Budget())
    assert verdicts(found, [(0, -0.9), (0, -1.1)]) == [UNSAFE, SAFE]
    with pytest.raises(InputError, match="boxes"):
        volume(found, "disc", (0, 0), Budget())


def test_an_unseen_box_may_cover_open_ground(plane):
    found = first_solution(plane(obstacles={"min_size": 1, "unseen_boxes": True}), Budget())
    assert verdicts(found, [(4, 4), (0, 0)]) == [UNSURE, UNSAFE]
    assert volume(found, "obstacles", (4, 4), Budget()) == (UNSURE, 0)


@pytest.mark.parametrize(
    ("centre", "verdict", "half_width"),
    [((2.5, 0), SAFE, 1.5), ((0.25, 0), UNSAFE, 0.75), ((5, 0), SAFE, 1), ((1, 0), UNSURE, 0), ((7, 0), UNSURE, 0)],
)
def test_a_volume_reaches_the_box_or_the_edge_of_within_and_no_further(pinned, centre, verdict, half_width):
    found = volume(pinned, "obstacles", centre, Budget())
    assert found[0] == verdict
    assert half_width - 1e-3 <= found[1] <= half_width


def test_a_point_of_the_wrong_length_is_refused(pinned):
    with pytest.raises(InputError, match="expected shape"):
        query(pinned, (0, 0, 0), Budget())
