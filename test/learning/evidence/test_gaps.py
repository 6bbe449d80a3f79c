"""With a stated noise, the line across lost samples is not where the demonstration went."""

import numpy as np
import pytest

from kkt_constraint_learning import Verdict, learn
from kkt_constraint_learning.learning.evidence.sampling import gap_error
from kkt_constraint_learning.problem.definition import build_problem
from kkt_constraint_learning.recordings.demonstration import Demonstration

CORNERS = np.array([[-4, 0], [-1.2, 1.2], [1.2, 1.2], [4, 0]])
ALONG = np.cumsum([0, *np.linalg.norm(np.diff(CORNERS, axis=0), axis=1)])
OVER = np.column_stack([np.interp(np.linspace(0, ALONG[-1], 101), ALONG, column) for column in CORNERS.T])
TIMES = np.arange(101) * 0.02


def take(states, first, count, bridged):
    """Without `count` rows from `first` on, or with a straight line in their place."""
    kept = np.r_[:first, first + count : len(states)]
    if not bridged:
        return Demonstration("take", states[kept], np.zeros((len(kept) - 1, 0)), TIMES[kept], gaps=(first - 1,))
    filled = np.column_stack([np.interp(TIMES, TIMES[kept], column[kept]) for column in states.T])
    return Demonstration("take", filled, np.zeros((100, 0)), TIMES, gaps=tuple(range(first - 1, first + count)))


@pytest.mark.parametrize("timeless", [False, True])
@pytest.mark.parametrize("first", range(27, 37))
def test_the_error_covers_a_corner_anywhere_in_the_gap(first, timeless):
    bridged = take(OVER, first, 10, bridged=True)
    assert abs(bridged.states - OVER).max() <= gap_error(bridged, timeless) + 1e-3 < 0.25


def test_a_gap_on_a_straight_stretch_costs_nothing():
    assert gap_error(take(OVER, 12, 6, bridged=False), False) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("known", "bridged"), [(["step(x) <= 100"], False), ([], True)])
def test_a_corner_that_was_cut_by_a_gap_is_not_safe(known, bridged):
    document = {
        "system": {"states": ["x", "y"], "dt": 0.1},
        "known": known,  # one on steps makes the timing count
        "unknown": {"box": {"type": "keep_out", "space": ["x", "y"], "within": {a: [-6, 6] for a in "xy"}, "boxes": 1}},
        "demonstrations": {"sampling": "recorded", "noise": 0.003},
    }
    takes = [take(states, 31, 10, bridged) for states in (OVER, -OVER, OVER[:, ::-1], -OVER[:, ::-1])]
    model = learn(build_problem(document).with_demonstrations(takes))
    assert list(model.classify([[0, 0], [0, 2]])) == [Verdict.UNSAFE, Verdict.SAFE]
    assert not (model.classify(np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * 1.19) == Verdict.SAFE).any()
