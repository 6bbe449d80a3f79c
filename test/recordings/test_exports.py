import numpy as np
import pytest
from numpy.testing import assert_allclose

from kkt_constraint_learning.errors import InputError

ROSTOPIC = (
    "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
    "field.name0,field.name1,field.name2,field.position0,field.position1,field.position2"
)
BAGPY = "Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id,name,"


def nanoseconds(at):
    return 1_700_000_000 * 10**9 + round(at * 1e9)


def shuffled(arm):
    for number, (at, row) in enumerate(zip(arm.times, arm.states, strict=True)):
        yield at, np.roll(arm.names, number).tolist(), np.roll(row, number).tolist()


def check(demonstration, arm):
    assert demonstration.states.tolist() == arm.states.tolist()
    assert_allclose(demonstration.times, arm.times, atol=1e-6)


def test_rostopic_with_changing_order_and_no_stamps(arm, write, read):
    rows = [[nanoseconds(at), 0, 0, "", *names, *row] for at, names, row in shuffled(arm)]
    check(read(write(ROSTOPIC, rows), arm.layout), arm)


def test_rostopic_rows_shaped_unlike_the_header(arm, write, read):
    rows = []
    for at, names, row in shuffled(arm):
        start = [nanoseconds(at), 0, nanoseconds(at), ""]
        if not rows:
            rows.append([*start, *names, *row])
            continue
        rows.append([*start, *names[:2], *row[:2], 9, 9])  # as wide as the header, but two joints and velocities
        rows.append([*start, names[2], row[2], 9, 9])
    check(read(write(ROSTOPIC, rows), arm.layout), arm)
    rows[0].pop()
    with pytest.raises(InputError, match="3 names and 2 positions"):
        read(write(ROSTOPIC, rows), arm.layout)


@pytest.mark.parametrize("in_one_cell", [False, True])
def test_bagpy(in_one_cell, arm, write, read):
    rows = [
        [1.7e9 + 2 * at, 0, 250, round(at * 1e9), "", f'"{names}"', *([f'"{tuple(row)}"'] if in_one_cell else row)]
        for at, names, row in shuffled(arm)
    ]
    check(
        read(write(BAGPY + ("position" if in_one_cell else "position_0,position_1,position_2"), rows), arm.layout), arm
    )


@pytest.mark.parametrize("path", ["/joint_states/{}/position", "/joint_states/position/{}"])
def test_plotjuggler_with_rows_of_other_topics(path, arm, write, read):
    header = "__time,/battery/level,/joint_states/header/stamp," + ",".join(map(path.format, arm.names))
    rows = []
    for at, row in zip(arm.times, arm.states, strict=True):
        rows += [[1.7e9 + at, "", 250 + at, *row], [1.7e9 + at + 0.004, 80, "", "", "", ""]]
    check(read(write(header, rows), arm.layout), arm)


def test_plotjuggler_with_two_topics(arm, write, read):
    header = "__time," + ",".join(f"/{topic}/{name}/position" for topic in ("goal", "real") for name in arm.names)
    path = write(header, np.column_stack([arm.times, -arm.states, arm.states]))
    with pytest.raises(InputError, match="/goal, /real"):
        read(path, arm.layout)
    check(read(path, arm.layout, topic="/real"), arm)


def test_numbered_positions_need_names(arm, write, read):
    positions = [f"/joint_states/position[{i}]" for i in range(3)]
    header = ",".join(["__time", *positions])
    named = header + "".join(f",/joint_states/name[{i}]" for i in range(3))
    check(read(write(named, [[at, *row, *names] for at, names, row in shuffled(arm)]), arm.layout), arm)
    path = write(header, np.column_stack([arm.times, arm.states]))
    with pytest.raises(InputError, match="no joint names"):
        read(path, arm.layout)
    check(read(path, arm.layout, columns=dict(zip(arm.names, positions, strict=True))), arm)


@pytest.mark.parametrize(
    ("clock", "prefix", "dot"),
    [("%time", "field.pose.", "."), ("Time", "pose.", "."), ("__time", "/hand/pose/", "/")],
    ids=["rostopic", "bagpy", "plotjuggler"],
)
def test_poses(clock, prefix, dot, arm, pose, write, read):
    fields = [f"orientation{dot}{axis}" for axis in "wxyz"] + [f"position{dot}{axis}" for axis in "xyz"]
    rows = [
        [nanoseconds(at) if clock == "%time" else at, np.cos(0.2), np.sin(0.2), 0, 0, *row]
        for at, row in zip(arm.times, arm.states, strict=True)
    ]
    demonstration = read(write(",".join([clock, *(prefix + field for field in fields)]), rows), pose)
    assert_allclose(demonstration.states, np.column_stack([arm.states, [[0.4, 0, 0]] * 100]), atol=1e-12)
    assert_allclose(demonstration.times, arm.times, atol=1e-6)
