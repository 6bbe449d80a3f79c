import numpy as np
import pytest

from kkt_constraint_learning.problem.constraints.boxes import side_names
from kkt_constraint_learning.report.suggestions.detours import touched_sides

BOX = np.array([[0.0, 0.0], [2.0, 2.0]])


def sides(start, goal, walls=()):
    names = np.array(side_names("xy")).reshape(2, 2)
    _, touched, _ = touched_sides(BOX, np.isin(names, walls), np.linspace(start, goal, 40)[None, :, None])
    return set(names[touched[0]])


@pytest.mark.parametrize(
    ("start", "goal", "expected"),
    [
        ((-1, 3), (3, 3), set()),
        ((-1, 0.5), (1.5, 3), {"x_min", "y_max"}),
        ((3, 1.5), (0.5, -1), {"x_max", "y_min"}),
        ((-1, 1.5), (3, 1.6), {"x_min", "y_max", "x_max"}),
    ],
)
def test_a_detour_takes_the_shorter_way_round(start, goal, expected):
    assert sides(start, goal) == expected


def test_no_detour_goes_through_a_wall():
    assert sides((-1, 1.5), (3, 1.6), walls=["y_max"]) == {"x_min", "y_min", "x_max"}
