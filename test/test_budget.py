import pytest

from kkt_constraint_learning import budget as budgets
from kkt_constraint_learning.budget import Budget


def test_parts_and_items_take_their_share_of_the_job():
    seen = []
    budget = Budget(progress=seen.append)
    with budget.part(0.5, 0.9):
        assert list(budget.each("first", "ab", 0, 0.5)) == ["a", "b"]
        with budget.part(0.5, 1):
            budget.report("second", 0.5)
    budget.report("third", 0.95)
    assert [each.stage for each in seen] == ["first", "first", "second", "third"]
    assert [each.fraction for each in seen] == pytest.approx([0.5, 0.6, 0.8, 0.95])


def test_a_stage_that_starts_again_does_not_move_the_fraction_back():
    seen = []
    budget = Budget(progress=seen.append)
    for fraction in (0.5, 0.1, 7):
        budget.report("fitting", fraction)
    assert [each.fraction for each in seen] == [0.5, 0.5, 1]


@pytest.mark.parametrize(("limit", "left"), [(None, 30), (15, 5)])
def test_the_time_left_follows_the_pace_and_the_limit(limit, left, monkeypatch):
    seen, now = [], [100.0]
    monkeypatch.setattr(budgets.time, "monotonic", lambda: now[0])
    budget = Budget(limit, progress=seen.append)
    now[0] += 10
    budget.report("reading", 0)
    budget.report("fitting", 0.25)
    assert [each.seconds_left for each in seen] == [None, left]
