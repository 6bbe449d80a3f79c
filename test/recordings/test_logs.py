"""What controllers and motion capture systems export, and formats that are not read."""

import gzip
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from kkt_constraint_learning import InputError
from kkt_constraint_learning.recordings.demonstration import Layout
from kkt_constraint_learning.recordings.reading import unlike_in_scale
from kkt_constraint_learning.recordings.tables import read_columns

UR = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
TIMES = np.arange(30) * 0.008
POINTS = np.column_stack([0.3 + TIMES, TIMES**2, 0.25 + 0 * TIMES])
TURNS = Rotation.from_euler("xyz", np.column_stack([2 + TIMES, 0.3 - TIMES, 1.5 + 0 * TIMES]))
POSES = np.column_stack([POINTS, TURNS.as_euler("xyz")])
JOINTS = TIMES[:, None] + np.arange(6) / 4


@pytest.fixture
def rtde(write):
    names = [f"{field}_{at}" for field in ("target_q", "actual_q", "actual_qd", "actual_TCP_pose") for at in range(6)]
    table = np.column_stack([TIMES + 5000, JOINTS + 1, JOINTS, -JOINTS, POINTS, TURNS.as_rotvec()])
    return write("\n".join(" ".join(map(str, row)) for row in [["timestamp", *names], *table]))


def test_rtdes_joints_are_matched_by_their_names_in_any_order(rtde, read):
    names = tuple(f"left_{joint}_joint" for joint in sorted(UR))
    take = read(rtde, Layout(names, angles=frozenset(names)))
    np.testing.assert_allclose(take.states, JOINTS[:, np.argsort(UR)])
    np.testing.assert_allclose(take.times, TIMES, atol=1e-9)


def test_rtdes_tool_pose_ends_in_a_rotation_vector(rtde, pose, read):
    take = read(rtde, pose)
    np.testing.assert_allclose(take.states, POSES, atol=1e-12)
    assert take.frame == "base"
    with pytest.raises(InputError, match="rotation vector, not Euler angles"):
        read(rtde, pose, columns={f"rot_{axis}": f"actual_TCP_pose_{3 + at}" for at, axis in enumerate("xyz")})


def test_rx_ry_rz_are_never_guessed_silently(pose, write, read):
    path = write("x,y,z,rx,ry,rz", np.column_stack([POINTS, TURNS.as_rotvec()]))
    take = read(path, pose)
    np.testing.assert_allclose(take.states, POSES, atol=1e-12)
    assert "read as a rotation vector" in take.notes[0]
    as_euler = {f"rot_{axis}": f"r{axis}" for axis in "xyz"}
    assert "read as Euler angles" in read(write("x,y,z,rx,ry,rz", POSES), pose, columns=as_euler).notes[0]
    path = write("x,y,z,Rx,Ry,Rz", np.column_stack([POINTS, TURNS.as_euler("xyz", degrees=True)]))
    with pytest.raises(InputError, match="may be read in two ways"):
        read(path, pose, units={"angle": "deg"})
    np.testing.assert_allclose(read(path, pose, units={"angle": "deg"}, columns=as_euler).states, POSES, atol=1e-12)


def test_lengths_that_cannot_be_in_the_stated_unit(pose, write, read):
    with pytest.raises(InputError, match=r"moves 232 m in 0\.232 s.*length: mm"):
        read(write("t,x,y,z,roll,pitch,yaw", np.column_stack([TIMES, POINTS * 1000, POSES[:, 3:]])), pose)
    notes = read(write("x,y,z,roll,pitch,yaw", POSES), pose, units={"length": "mm", "angle": "deg"}).notes
    assert "not in radians" in notes[0] and "not in metres" in notes[1]


def test_a_joint_with_no_range_is_not_blamed_on_degrees(arm, write, read):
    layout = replace(arm.layout, limits=arm.layout.limits | {"shoulder": (0, 0)})
    for units in ({}, {"angle": "deg"}):
        with pytest.raises(InputError, match="shoulder moves, but the URDF gives it no range"):
            read(write("shoulder,elbow,wrist", arm.states), layout, units=units)


def test_radians_past_a_limit_are_not_blamed_on_degrees(arm, write, read):
    layout = replace(arm.layout, limits=arm.layout.limits | {"shoulder": (-0.5, 0.5)})
    with pytest.raises(InputError, match=r"outside \[-0.5, 0.5\]; check .* that the URDF is this robot's"):
        read(write("shoulder,elbow,wrist", arm.states), layout)


def test_takes_in_different_units_are_warned_of(write, read):
    layout = Layout(("x", "y", "z"))
    takes = [read(write("x,y,z", POINTS * scale, name=f"{scale}.csv"), layout) for scale in (1, 3, 1000)]
    assert unlike_in_scale(takes[:2], layout) is None
    assert unlike_in_scale(takes, layout).startswith("1000.csv has values up to 532 and 1.csv only")


def test_a_printed_stream_of_trajectories_is_named(arm, write, read):
    with pytest.raises(InputError, match="ros2 topic echo"):
        read(write("header: {}\njoint_names: [a]\npoints: []\n---\n" * 2, name="a.txt"), arm.layout)


def test_motive(pose, write, read):
    header = [
        "Format Version,1.23,Take Name,a,Rotation Type,Quaternion,Length Units,Millimeters,Coordinate Space,Global\n",
        ",Type" + ",Rigid Body" * 8 + ",Marker" * 3,
        ",Name" + ",hand" * 8 + ",hand:Marker1" * 3,
        ",ID" + ",1" * 11,
        "," + ",Rotation" * 4 + ",Position" * 3 + ",Mean Marker Error" + ",Position" * 3,
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,,X,Y,Z",
    ]
    table = np.column_stack([range(30), TIMES, TURNS.as_quat(), POINTS * 1000, TIMES, POINTS])
    with pytest.raises(InputError, match="length: mm"):
        read(write("\n".join(header), table), pose)
    take = read(write("\n".join(header), table), pose, units={"length": "mm"})
    np.testing.assert_allclose(np.column_stack([take.times, take.states]), np.column_stack([TIMES, POSES]), atol=1e-12)


def test_vicon(pose, write, read):
    header = "Objects\n125\n,,Global Angle (Quaternion) hand:hand,,,,,,\nFrame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ"
    header += "\n,,,,,,mm,mm,mm"
    table = np.column_stack([range(1, 31), 0 * TIMES, TURNS.as_quat(), POINTS * 1000])
    take = read(write(header, table), pose, units={"length": "mm"})
    np.testing.assert_allclose(np.column_stack([take.times, take.states]), np.column_stack([TIMES, POSES]), atol=1e-12)


@pytest.mark.parametrize("above", ["Logger 2\n125\n1.0,2.0\n", "setting,on\n" * 300], ids=["numbers", "long"])
def test_more_above_the_header(above, write, read):
    np.testing.assert_allclose(read(write(above + "x,y,z", POINTS), Layout(("x", "y", "z"))).states, POINTS)


def workbook(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("xl/workbook.xml", "<workbook/>")


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("a.npy", lambda path: np.save(path, POINTS), "NumPy array.*savetxt"),
        ("a.npz", lambda path: np.savez(path, POINTS), "NumPy archive.*savetxt"),
        ("a.mat", lambda path: savemat(path, {"a": POINTS}), "MATLAB file.*writetable"),
        ("a.csv.gz", lambda path: path.write_bytes(gzip.compress(b"x,y\n")), "gunzip"),
        ("a.pkl", lambda path: path.write_bytes(pickle.dumps(POINTS)), "pickle"),
        ("a.jsonl", lambda path: path.write_text('{"x": 1, "y": 2}\n'), "is JSON; export a CSV"),
        ("a.xlsx", workbook, "Excel workbook; save each sheet as CSV"),
        ("a.c3d", lambda path: path.write_bytes(b"\2P\0\0\0"), "not a text file.*export a CSV"),
        ("a.mcap", lambda path: path.write_text("version https://git-lfs.github.com/spec/v1\n"), "git lfs pull"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_remedy(name, save, message, tmp_path, read):
    save(tmp_path / name)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, Layout(("x", "y")))
    with pytest.raises(InputError, match=message):
        read_columns(tmp_path / name, ["x", "y"])
