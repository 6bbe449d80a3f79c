"""MoveIt trajectories saved as YAML: a JointTrajectory, alone or inside another message."""

import math
import re
from typing import Any

import numpy as np

from ....errors import InputError
from ....files import read_text
from ....yaml_files import load_yaml
from ...demonstration import MissingValues
from ...samples import Request, Samples
from ..tabular.dialects import is_number
from ..tabular.sheets import shown

MAX_BYTES = 8 * 2**20
MAX_VALUES = 500_000


def read_trajectory(request: Request) -> Samples:
    path = request.path
    if len(re.findall(r"(?m)^joint_names:", read_text(path, MAX_BYTES))) > 1:
        raise InputError(
            f"{path}: holds several messages with `joint_names`, as `ros2 topic echo` prints them; "
            "save each trajectory in a file of its own, or record /joint_states"
        )
    found = _trajectories(load_yaml(path, MAX_BYTES, MAX_VALUES))
    if not found:
        raise InputError(
            f"{path}: no trajectory here; expected `joint_names` and `points`, as MoveIt saves them. "
            "Export any other recording as a CSV with a header that names the columns"
        )
    if len(found) > 1:
        raise InputError(f"{path}: holds {len(found)} trajectories; save each in a file of its own")
    if request.layout.pose:
        raise InputError(f"{path}: holds joint values, but the problem is about a tracked pose; give it a `urdf`")
    names, points = found[0]["joint_names"], found[0]["points"]
    if not isinstance(names, list) or not isinstance(points, list):
        raise InputError(f"{path}: `joint_names` and `points` must be lists; save the trajectory again")
    names = [str(name) for name in names]
    joints = [request.in_file(name) for name in request.names]
    if missing := [joint for joint in joints if joint not in names]:
        raise MissingValues(
            f"{path}: no position for {', '.join(missing)} (its joints: {', '.join(map(shown, names[:50]))}); "
            "list the planning group's joints in `system.joints`",
            missing,
        )
    if twice := [joint for joint in joints if names.count(joint) > 1]:
        raise InputError(f"{path}: `joint_names` has {twice[0]} twice; correct it")
    rows = [_point(point, len(names), f"{path}, point {number}") for number, point in enumerate(points, 1)]
    table = np.array(rows).reshape(len(rows), len(names) + 1)
    columns = {name: table[:, names.index(joint)] for name, joint in zip(request.names, joints, strict=True)}
    times = table[:, -1]
    if (np.diff(times) < 0).any():  # a plan's order is its meaning, so it is never sorted
        point = int(np.argmax(np.diff(times) < 0)) + 2
        raise InputError(f"{path}, point {point}: `time_from_start` goes back; correct it, or split the trajectory")
    return Samples(columns, None if np.isnan(times).all() or not times.any() else times, is_plan=True)


def _trajectories(node: Any) -> list[dict[str, Any]]:
    if isinstance(node, dict) and "joint_names" in node and "points" in node:
        return [node] if node["joint_names"] else []  # a RobotTrajectory has an empty multi-DOF part
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return [found for child in children for found in _trajectories(child)]


def _point(point: Any, count: int, place: str) -> list[float]:
    """Positions, then seconds from the start."""
    if point == "...":
        raise InputError(f"{place}: the list was shortened to '...'; save it with `ros2 topic echo --full-length`")
    positions = point.get("positions") if isinstance(point, dict) else None
    if not isinstance(positions, list):
        raise InputError(f"{place}: has no list of `positions`; add it")
    if len(positions) != count:
        raise InputError(f"{place}: {count} names and {len(positions)} positions cannot be matched; correct it")
    time = point.get("time_from_start", math.nan)
    if isinstance(time, dict):
        scales = {"sec": 1.0, "secs": 1.0, "nanosec": 1e-9, "nsec": 1e-9, "nsecs": 1e-9}
        if not time.keys() <= scales.keys():
            raise InputError(f"{place}: `time_from_start` should be seconds, or `sec` and `nanosec`; correct it")
        time = sum(_number(value, place) * scales[key] for key, value in time.items())
    return [_number(value, place) for value in (*positions, time)]


def _number(value: Any, place: str) -> float:
    if value is None:
        raise InputError(f"{place}: a value is empty; fill it in")
    if isinstance(value, str) and is_number(value) and "," not in value:  # some writers quote numbers
        return float(value.replace("\u2212", "-"))
    if isinstance(value, bool) or not isinstance(value, int | float) or (isinstance(value, int) and abs(value) > 1e18):
        raise InputError(f"{place}: {shown(str(value)[:80])} is not a number; correct it")
    return float(value)
