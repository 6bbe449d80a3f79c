import numpy as np
import pytest
from numpy.testing import assert_allclose

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.streams import JointMerger, order_in_time

TIMES = np.arange(300) * 0.01


def test_a_state_needs_every_joint_and_keeps_the_last_good_value():
    merger = JointMerger(["a", "b"], "topic")
    assert merger.add(["a"], [1], 0.0) is None
    assert merger.missing() == ["b"]
    assert merger.add(["other", "b"], [9, 2], 0.1).tolist() == [1, 2]
    assert merger.add(["b", "a"], [np.nan, 3], 0.2).tolist() == [3, 2]
    assert merger.add(["a", "b"], [], 0.3) is None
    assert merger.stale(0.65) == ["b"]


def test_a_pause_of_the_whole_topic_makes_no_joint_stale():
    merger = JointMerger(["a", "b"], "topic")
    for time in (0.0, 5.0):
        merger.add(["a"], [1 + time], time)
        assert merger.add(["b"], [2], time).tolist() == [1 + time, 2]


def test_a_name_given_twice_is_refused():
    with pytest.raises(InputError, match="names a twice"):
        JointMerger(["a"], "topic").add(["a", "a"], [1, 2], 0.0)


@pytest.mark.parametrize(
    "values", [[0.2, 0.1, 0, -0.1], [0.2, 0.1, 0, 0.1, 0.2], [0, 0, 0.5, 0.5, 0, 0], [0.001, 0.001, 0, 0.001]]
)
def test_passing_through_zero_is_no_second_publisher(values):
    merger = JointMerger(["a"], "topic")
    assert [merger.add(["a"], [value], 0.01 * i)[0] for i, value in enumerate(values)] == values


@pytest.mark.parametrize(("period", "values"), [(0.01, [1, 1, 0, 1]), (0.01, [0, 1] * 3), (0.1, ([1] + [0] * 9) * 6)])
def test_zeros_are_caught_whichever_publisher_is_faster(period, values):
    merger = JointMerger(["a"], "topic")
    with pytest.raises(InputError, match="second publisher"):
        for i, value in enumerate(values):
            merger.add(["a"], [value], period * i)


@pytest.mark.parametrize(
    "stamps",
    [
        np.zeros(300),
        np.full(300, 12.0),
        np.where(TIMES < 0.03, 0, 250 + TIMES),
        np.where(np.arange(300) % 2, 250, 1.7e9) + TIMES,
        np.where(np.arange(300) % 9 == 4, 0, TIMES),
        np.minimum(TIMES, 1.0),
    ],
    ids=["zero", "frozen", "set late", "two clocks", "some zero", "paused"],
)
def test_unusable_stamps_give_way_to_receive_time(stamps):
    timeline = order_in_time(stamps, 1.7e9 + TIMES, "topic")
    assert timeline.rows.tolist() == list(range(300))
    assert_allclose(timeline.times, TIMES, atol=1e-6)
    assert "receive time is used" in timeline.notes[0]


@pytest.mark.parametrize("back", [0.2, 1.5, 250])
def test_a_reset_is_refused_and_never_sorted(back):
    with pytest.raises(InputError, match="at sample 151, so the clock was reset"):
        order_in_time(250 + TIMES - back * (np.arange(300) >= 150), 1.7e9 + TIMES, "topic")


def test_stamps_are_trusted_in_a_bag_written_offline():
    assert_allclose(order_in_time(100 * TIMES, 1.7e9 + TIMES / 100, "topic").times, 100 * TIMES)
