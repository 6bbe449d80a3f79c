"""Other people's recordings, which are kept outside the repository."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from rosbags.highlevel import AnyReader

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.demonstration import Layout

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "recordings"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public recordings are not beside the checkout")


def joints(names):
    return Layout(tuple(names), angles=frozenset(names))


def decoded(path):
    with AnyReader([path]) as reader:
        return [reader.deserialize(data, connection.msgtype) for connection, _, data in reader.messages()]


def test_the_kuka_never_moved(pose, read):
    for layout in (joints([f"lbr_joint_{i}" for i in range(7)]), pose, Layout(("x", "y"))):
        with pytest.raises(InputError, match="nothing moves"):
            read(FOLDER / "kuka_med7_ros2", layout)


def test_ros1_joints_whose_stamps_never_advance(read):
    path = FOLDER / "dmp_shapes_ros1" / "C-Shape-1_joints.bag"
    demonstration = read(path, joints([f"joint_{i}" for i in range(1, 8)]))
    assert demonstration.states.tolist() == [message.position.tolist() for message in decoded(path)]
    assert "receive time is used" in demonstration.notes[0]


def test_ros1_poses_in_millimetres(pose, read):
    path = FOLDER / "dmp_shapes_ros1" / "C-Shape-1_poses.bag"
    states = read(path, pose, units={"length": "mm"}).states
    points = [message.pose.position for message in decoded(path)]
    assert_allclose(1000 * states[:, :3], [[point.x, point.y, point.z] for point in points])
    assert_allclose(np.abs(states[:, 3:]), [[np.pi / 2, 0, np.pi]] * 150, atol=1e-9)


@pytest.mark.parametrize("name", ["fetch_path.yml", "fetch_pick.yml"])
def test_moveit_trajectories(name, read):
    path = FOLDER / "moveit_fetch_yaml" / name
    plan = yaml.safe_load(path.read_text())["joint_trajectory"]
    demonstration = read(path, joints(plan["joint_names"][::-1]))
    assert_allclose(demonstration.states, np.array([point["positions"][::-1] for point in plan["points"]], dtype=float))
    assert_allclose(demonstration.times, [point["time_from_start"] for point in plan["points"]])


def test_a_vive_log_from_unity(pose, read):
    path = FOLDER / "vive_raw" / "HandTracker_movement_T014.csv"
    with pytest.raises(InputError, match="degrees"):
        read(path, pose)
    assert "axes: unity" in read(path, pose, units={"angle": "deg"}).notes[0]
    time, x, y, z, *turns = np.loadtxt(path, delimiter=",", skiprows=1).T
    about_x, about_y, about_z = np.radians((np.array(turns) + 180) % 360 - 180)
    demonstration = read(path, pose, axes="unity", units={"angle": "deg"})
    assert_allclose(demonstration.states, np.column_stack([z, -x, y, -about_z, about_x, -about_y]), atol=1e-9)
    assert_allclose(demonstration.times, time - time[0])
