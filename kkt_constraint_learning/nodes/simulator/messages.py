"""Poses, trajectories, furniture and contacts as standard ROS messages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from ...errors import InputError
from ...experiments.cells.world import World
from ...experiments.simulator.mjcf import thing_names
from ...experiments.simulator.physics import Contact
from ...experiments.simulator.trajectories import Trajectory


def pose_message(matrix: np.ndarray) -> Any:
    return _pose(matrix[:3, 3], Rotation.from_matrix(matrix[:3, :3]).as_quat())


def pose_matrix(pose: Any) -> np.ndarray:
    """Raises `InputError` for a pose that is not one."""
    p, q = pose.position, pose.orientation
    position, quaternion = [p.x, p.y, p.z], [q.x, q.y, q.z, q.w]
    if not (np.abs(position) < 100).all() or not 0.9 < np.linalg.norm(quaternion) < 1.1:
        raise InputError("it is not a pose; send a position in metres and a unit quaternion")
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(quaternion).as_matrix(), position
    return matrix


def trajectory_message(names: Sequence[str], trajectory: Trajectory) -> Any:
    points = []
    for time, state in zip(trajectory.times, trajectory.states, strict=True):
        seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
        when = Duration(sec=seconds, nanosec=nanoseconds)
        points.append(JointTrajectoryPoint(positions=state.tolist(), time_from_start=when))
    return JointTrajectory(joint_names=list(names), points=points)


def furniture_markers(world: World) -> Any:
    markers = []
    for name, thing in zip(thing_names(world), world.things, strict=True):
        x, y, z = (2 * half for half in thing["half"])
        marker = Marker(header=Header(frame_id=world.arm.root), ns=name, scale=Vector3(x=x, y=y, z=z))
        marker.type = Marker.CUBE if thing["shape"] == "box" else Marker.CYLINDER
        marker.pose = _pose(thing["centre"], Rotation.from_euler("z", thing["yaw"]).as_quat())
        marker.color = ColorRGBA(r=0.76, g=0.56, b=0.33, a=1.0)
        markers.append(marker)
    return MarkerArray(markers=markers)


def contact_markers(contacts: Sequence[Contact], header: Any) -> Any:
    """A marker that clears the ones before, then a red ball for each contact."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for contact in contacts:
        marker = Marker(header=header, ns=f"{contact.link}/{contact.other}", type=Marker.SPHERE)
        marker.pose, marker.text = _pose(contact.position, [0, 0, 0, 1]), f"{contact.force:.1f} N"
        marker.scale, marker.color = Vector3(x=0.04, y=0.04, z=0.04), ColorRGBA(r=1.0, a=1.0)
        markers.append(marker)
    return MarkerArray(markers=markers)


def _pose(position: Any, quaternion: Any) -> Any:
    point, turn = (dict(zip("xyzw", map(float, each), strict=False)) for each in (position, quaternion))
    return Pose(position=Point(**point), orientation=Quaternion(**turn))
