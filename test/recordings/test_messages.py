from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.recordings.formats.ros.topics import pose_message
from kkt_constraint_learning.recordings.messages import Stream
from kkt_constraint_learning.recordings.options import ReadingOptions


def transforms(**places):
    header = Fields(frame_id="world")
    return Fields(
        transforms=[pose_message(header, [*at, 0, 0, 0, 1], child_frame_id=name) for name, at in places.items()]
    )


def test_live_joints_are_read_as_their_bag_is(arm, bag, read):
    options = {"units": {"angle": "deg"}, "columns": {"shoulder": "A1"}}
    names, rows = ("A1", "elbow", "wrist"), np.degrees(arm.states)
    stream = Stream(arm.layout, ReadingOptions.of(options), "/joint_states")
    live = [stream.state(stream.add_joints(names, row, at)) for at, row in zip(arm.times, rows, strict=True)]
    path = bag([{"at": at, "names": names, "position": row} for at, row in zip(arm.times, rows, strict=True)])
    np.testing.assert_allclose(live, arm.states)
    np.testing.assert_allclose(live, read(path, arm.layout, **options).states)


def test_live_poses_are_read_as_their_bag_is(pose, bag, read):
    options = {"units": {"length": "cm"}, "axes": "unity", "transform": {"xyz": [1, 0, 0], "rpy": [0, 0, 0.5]}}
    options |= {"columns": {"x": "y", "y": "x"}}
    stream = Stream(pose, ReadingOptions.of(options), "/tf")
    live = [stream.state(stream.add_pose(transforms(hand=(k, 20, 30)))) for k in range(20)]
    path = bag([{"at": k / 50, "position": (k, 20, 30), "child": "hand", "topic": "/tf"} for k in range(20)])
    np.testing.assert_allclose(live, read(path, pose, **options).states)
    assert stream.frame == "world"


def test_a_frame_on_tf_is_chosen_where_there_are_several(pose):
    stream = Stream(pose, ReadingOptions(topic="/tf:hand"), "/tf")
    assert stream.add_pose(transforms(station=(9, 9, 9))) is None
    assert stream.add_pose(transforms(station=(9, 9, 9), hand=(1, 2, 3)))[:3].tolist() == [1, 2, 3]
    stream = Stream(pose, ReadingOptions(), "/tf")
    stream.add_pose(transforms(hand=(1, 2, 3)))
    with pytest.raises(InputError, match="several frames: hand, station"):
        stream.add_pose(transforms(station=(9, 9, 9)))


def test_a_second_source_is_a_leap_at_once_and_an_error_on_the_way_back(arm):
    stream = Stream(arm.layout, ReadingOptions(), "/joint_states")
    for at in range(20):
        stream.add_joints(arm.names, arm.states[at], at / 100)
        assert not stream.leapt
    stream.add_joints(arm.names, [1, 1, 1], 0.195)
    assert stream.leapt
    with pytest.raises(InputError, match=r"/joint_states: wrist leaps by 1\.59 and straight back"):
        stream.add_joints(arm.names, arm.states[20], 0.2)
    assert stream.add_joints(arm.names, arm.states[21], 0.21) is not None and not stream.leapt


def test_a_continuous_joint_that_dithers_round_pi_has_one_source(arm):
    stream = Stream(replace(arm.layout, continuous=frozenset({"wrist"})), ReadingOptions(), "/joint_states")
    for at in range(40):
        stream.add_joints(arm.names, [0.1, 0.2, -3.1415 if at % 7 == 6 else 3.1415], at / 100)
        assert not stream.leapt
