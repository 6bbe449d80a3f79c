import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.demonstration import Layout

RPY = "x,y,z,roll,pitch,yaw"
QUATERNIONS = "t,x,y,z,qx,qy,qz,qw"
TIMES = np.arange(100) * 0.01
LINE = np.column_stack([0.5 + 0.2 * TIMES, 0.1 * TIMES, 1 + 0 * TIMES])


def track(rotations):
    return np.column_stack([TIMES, LINE, rotations.as_quat()])


def turning(axis, start, end):
    return Rotation.from_euler(axis, np.linspace(start, end, 100)[:, None])


@pytest.mark.parametrize(
    ("turn", "rpy"),
    [([0, 30, 0], [0, 0, -30]), ([30, 0, 0], [0, 30, 0]), ([0, 0, 30], [-30, 0, 0]), ([20, 330, 10], [-10, 20, 30])],
    ids=["turn right", "nose down", "right side up", "all three"],
)
def test_unity(turn, rpy, pose, write, read):
    path = write("pos_x,pos_y,pos_z,rot_x,rot_y,rot_z", [[1, 2, 3, *turn], [4, 5, 6, *turn]])
    options = {"axes": "unity", "units": {"angle": "deg", "length": "cm"}}
    assert_allclose(read(path, pose, **options).states[0], [0.03, -0.01, 0.02, *np.radians(rpy)], atol=1e-12)
    assert_allclose(read(path, Layout(("x", "y")), **options).states, [[0.03, -0.01], [0.06, -0.04]])
    named = write("x,y,z,pitch,yaw,roll", [[1, 2, 3, *turn], [4, 5, 6, *turn]])
    assert_allclose(read(named, pose, **options).states[0, 3:], np.radians(rpy), atol=1e-12)


def test_openxr_turning_left_about_up_is_positive_yaw(pose, write, read):
    states = read(write(QUATERNIONS, track(turning("y", 0, 1))), pose, axes="openxr").states
    assert_allclose(states[-1], [-1, -0.698, 0.099, 0, 0, 1], atol=1e-12)


@pytest.mark.parametrize("order", ["xyz", "zxy", "yzx", "zyx"])
def test_euler_order_transform_and_reference_agree_with_scipy(order, pose, write, read):
    turns = np.random.default_rng(1).uniform(-0.3, 0.3, (100, 3))
    path = write("a,b,c,d,e,f", np.column_stack([LINE, turns]))
    columns = dict(zip(["x", "y", "z", "rot_x", "rot_y", "rot_z"], "abcdef", strict=True))
    transform, reference = {"xyz": [1, 2, 3], "rpy": [0.3, -0.2, 1]}, (0.1, 0.2, 0.9)
    states = read(
        path, replace(pose, reference=reference), columns=columns, euler_order=order, transform=transform
    ).states
    placed = Rotation.from_euler("xyz", transform["rpy"])
    own = Rotation.from_euler(order, turns[:, ["xyz".index(axis) for axis in order]])
    assert_allclose(states[:, :3], placed.apply(LINE) + transform["xyz"])
    assert_allclose(states[:, 3:], (Rotation.from_euler("xyz", reference).inv() * placed * own).as_euler("xyz"))


@pytest.mark.parametrize(
    ("rotations", "cause"),
    [
        (turning("y", 1.2, np.pi - 1.2), "pitch reaches"),
        (Rotation.from_euler("z", 2) * turning("y", -1.5, -1.1), "pitch reaches"),
        (turning("z", 2.9, 3.4), "yaw crosses pi"),
    ],
)
def test_the_suggested_reference_cures_the_orientation(rotations, cause, pose, write, read):
    path = write(QUATERNIONS, track(rotations))
    with pytest.raises(InputError, match=cause) as refusal:
        read(path, pose)
    reference = json.loads(re.search(r"system.reference: (\[.*\])", str(refusal.value))[1])
    angles = read(path, replace(pose, reference=tuple(reference))).states[:, 3:]
    assert np.abs(angles).max() < 0.4
    again = Rotation.from_euler("xyz", reference) * Rotation.from_euler("xyz", angles)
    assert_allclose(again.as_matrix(), rotations.as_matrix(), atol=1e-9)


def test_what_stays_singular_is_refused(pose, write, read):
    with pytest.raises(InputError, match=r"no `system\.reference`"):
        read(write(QUATERNIONS, track(turning("y", -1.6, 1.6))), pose)


def test_a_continuous_yaw_is_unwrapped(pose, write, read):
    demonstration = read(write(QUATERNIONS, track(turning("z", 2.9, 3.4))), replace(pose, continuous={"yaw"}))
    assert_allclose(demonstration.states[:, 5], np.linspace(2.9, 3.4, 100))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RPY + "\n1,2,3,0,0,45\n2,2,3,0,0,46", "seems to be in degrees"),
        ("x,y,z,qx,qy,qz,qw\n1,2,3,0,0,0,1\n2,2,3,1,1,0,1", "line 3: the quaternion has length 1.73"),
        ("x,y,z,head_rot_x,head_rot_y,head_rot_z\n1,2,3,0,0,0\n2,2,3,0,0,0", "no column for the orientation"),
        ("a_pos_x,a_pos_y,a_pos_z,b_pos_x,b_pos_y,b_pos_z\n1,2,3,0,0,0\n2,2,3,0,0,0", "a, b; choose one"),
    ],
)
def test_refusals(text, cause, pose, write, read):
    with pytest.raises(InputError, match=cause):
        read(write(text), pose)


@pytest.mark.parametrize("lost", [[0, 0, 0, 0, 0, 0, 1], [0] * 7, [np.nan] * 7], ids=["origin", "zeros", "blank"])
def test_a_short_dropout_is_bridged_and_a_long_one_refused(lost, pose, write, read):
    rows = track(turning("z", 0.5, 1))
    rows[45:, 4:] *= -1
    rows[40:45, 1:] = lost
    options = {"transform": {"xyz": [1, 0, 0]}}
    demonstration = read(write(QUATERNIONS, rows), pose, **options)
    assert_allclose(demonstration.states[:, :3], LINE + np.array([1, 0, 0]))
    assert_allclose(demonstration.states[:, 5], np.linspace(0.5, 1, 100), atol=1e-5)
    assert "bridged 1 tracker drop-out" in demonstration.notes[0]

    rows[40:80, 1:] = lost
    path = write(QUATERNIONS, rows)
    with pytest.raises(InputError, match=r"line 42: the tracker drops out for 0.41 s"):
        read(path, pose)
    assert_allclose(read(path, pose, max_gap=0.5).states[:, :3], LINE)


def test_dropouts_at_the_ends_are_left_out_and_the_end_is_no_goal(write, read):
    rows = np.column_stack([TIMES, LINE[:, :2]])
    rows[:3, 1:] = rows[-2:, 1:] = 0
    demonstration = read(write("t,x,y", rows), Layout(("x", "y")))
    assert_allclose(demonstration.states, LINE[3:-2, :2])
    assert (demonstration.times[0], demonstration.interrupted) == (0, True)


@pytest.mark.parametrize("first", [0, -50, -99])
def test_the_origin_is_a_point_like_any_other(first, write, read):
    points = np.outer(np.arange(first, first + 100), [0.01, 0.02])
    demonstration = read(write("t,x,y", np.column_stack([TIMES, points])), Layout(("x", "y")))
    assert (demonstration.states.tolist(), demonstration.notes) == (points.tolist(), ())


def test_a_dropout_with_no_clock_is_refused(write, read):
    points = LINE.copy()
    points[30] = 0
    with pytest.raises(InputError, match=r"line 32: .*no time column"):
        read(write("x,y,z", points), Layout(("x", "y", "z")))


def test_a_tracker_that_freezes_and_then_leaps_is_refused_but_a_rest_is_not(pose, write, read):
    rows = track(turning("z", 0.5, 1))
    resting = rows.copy()
    resting[:40, 1:] = rows[40, 1:]
    assert read(write(QUATERNIONS, resting), pose).notes == ()
    rows[40:80, 1:] = rows[39, 1:]
    with pytest.raises(InputError, match=r"line 82: the motion leaps after no new samples for 0.41 s"):
        read(write(QUATERNIONS, rows), pose)
