"""Makes a Body from a robot's joints and shapes."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...arrays import Floats
from ...errors import InputError
from . import _solids
from .body import Body
from .kinematics import Robot, moving_joints
from .shapes import Shape, attached_shapes, check_face_count, decimated, read_shapes

MAX_JOINTS = 64  # as in model/kernel/surroundings_parts.h
MAX_PART_SIZE = 20.0  # m: a larger moving part is nearly always a mesh in millimetres
OVERSHOOT = 0.0045  # m that a cover may stick out of its part. Each leaf's plane cuts most of that off again.
_MAX_SPHERES = 24_000  # of one part; one that needs more gets a looser cover
_MAX_NODES = 65_536  # of a part's lattice, whose balls are numbered in 16 bits
_MAX_CORNERS = 5000  # of the hull that is tested against the floor
_LEAST_PITCH = 0.0025  # m
_POINT_SPACING = 0.008  # m: half the pitch of a hazard grid
_OVERTRAVEL = 0.02  # m beyond a prismatic joint's limits, up to which bounds on its motion hold


@dataclass(frozen=True, eq=False)
class _Joint:
    parent: int
    placement: Floats  # 4 by 4; the axis is z
    state: int
    gain: float
    offset: float
    slides: bool
    travel: tuple[float, float]  # of a sliding joint


def build_body(robot: Robot, system: Mapping[str, Any], states: Sequence[str], folder: Path) -> tuple[Body, list[str]]:
    """The body of a problem file's `system`, and notes for the user. Paths are relative to `folder`.

    Raises InputError if a shape cannot be read, if nothing that moves has one, or if a joint's value is not given.
    """
    path = folder / system["urdf"]
    shapes, notes = read_shapes(robot, path)
    shapes += attached_shapes(system.get("attached", []), robot, folder / "problem.yaml")
    check_face_count(shapes, path)
    joints, mounts = _chain(robot, shapes, states, system.get("locked", {}))
    groups: dict[int, list[Shape]] = {}
    for shape in shapes:
        frame = robot["frames"][shape.link]
        joint, mount = mounts[frame["joint"]]
        move = mount @ _square(frame["placement"])
        triangles = (shape.triangles.reshape(-1, 3) @ move[:3, :3].T + move[:3, 3]).reshape(-1, 3, 3)
        if joint >= 0 and (size := abs(triangles).max()) > MAX_PART_SIZE:
            raise InputError(
                f"{path}: {shape.name} reaches {size:.0f} m from its joint; if its mesh is in millimetres, "
                "give it a scale of 0.001"
            )
        groups.setdefault(joint, []).append(Shape(shape.link, shape.name, triangles, shape.margin))
    if max(groups, default=-1) < 0:
        raise InputError(f"{path}: no moving link has any geometry; add <collision> shapes, or system.attached")
    if max(len(joints), len(states)) > MAX_JOINTS:
        raise InputError(f"{path}: more than the limit of {MAX_JOINTS} joints move; put some under system.locked")
    links, order = list(dict.fromkeys(shape.name for shape in shapes)), sorted(groups)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda joint: _part(groups[joint], links, joint >= 0), order))
    arrays = _joint_arrays(joints) | {"part_joint": np.array(order, np.int32)}
    for name in parts[0]:
        each = [part[name] for part in parts]
        arrays[name] = np.array(each) if name.startswith("part_") else np.concatenate(each)
        if not name.startswith(("part_", "point_", "sphere_")):
            arrays[f"{name}_starts"] = np.cumsum([0, *map(len, each)]).astype(np.int32)
    bounds = [_bounds(joints, joint, part, len(states)) for joint, part in zip(order, parts, strict=True)]
    boxes = np.array([box for (_, box), joint in zip(bounds, order, strict=True) if joint >= 0])
    arrays["part_levers"] = np.array([levers for levers, _ in bounds])
    arrays["reach"] = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
    return Body(links, arrays), notes


def _square(placement: Any) -> Floats:
    return np.vstack([placement, [0, 0, 0, 1]])


def _chain(
    robot: Robot, shapes: Sequence[Shape], states: Sequence[str], locked: Mapping[str, float]
) -> tuple[list[_Joint], dict[int, tuple[int, Floats]]]:
    """The joints that move some shape; and for each of the URDF's, which of those carries it, and where."""
    carries: dict[int, str] = {}
    for shape in shapes:
        index = robot["frames"][shape.link]["joint"]
        while index >= 0:
            carries.setdefault(index, shape.name)
            index = robot["joints"][index]["parent"]
    joints, mounts = [], {-1: (-1, np.eye(4))}
    for index in sorted(carries):
        joint = robot["joints"][index]
        driver, gain, offset, slides = (
            joint["driver"],
            joint["multiplier"],
            joint["offset"],
            joint["kind"] == "prismatic",
        )
        z = np.array(joint["axis"]) / np.linalg.norm(joint["axis"])
        y = np.cross(z, np.eye(3)[abs(z).argmin()])
        turn = np.eye(4)
        turn[:3, :3] = np.column_stack([np.cross(y, z) / np.linalg.norm(y), y / np.linalg.norm(y), z])
        parent, mount = mounts[joint["parent"]]
        placement = mount @ _square(joint["placement"]) @ turn
        if driver in states:
            limits = moving_joints(robot)[driver]["limits"]
            ends = [gain * end + offset for end in limits] if limits else joint["limits"] or [0.0]
            travel = (min(ends) - _OVERTRAVEL, max(ends) + _OVERTRAVEL) if slides else (0.0, 0.0)
            joints.append(_Joint(parent, placement, states.index(driver), gain, offset, slides, travel))
            mounts[index] = (len(joints) - 1, turn.T)
        elif driver in locked:
            value, motion = gain * locked[driver] + offset, np.eye(4)
            if slides:
                motion[2, 3] = value
            else:
                motion[:2, :2] = [[np.cos(value), -np.sin(value)], [np.sin(value), np.cos(value)]]
            mounts[index] = (parent, placement @ motion @ turn.T)
        else:
            raise InputError(
                f"system: {driver} moves {carries[index]}, and the whole arm is checked; add it to `joints` if the "
                "takes record it, or else give its value under `locked`"
            )
    return joints, mounts


def _joint_arrays(joints: Sequence[_Joint]) -> dict[str, Any]:
    return {
        "joint_parent": np.array([joint.parent for joint in joints], np.int32),
        "joint_state": np.array([joint.state for joint in joints], np.int32),
        "joint_slides": np.array([joint.slides for joint in joints], np.int32),
        "joint_placement": np.array([joint.placement[:3] for joint in joints]),
        "joint_gain": np.array([(joint.gain, joint.offset) for joint in joints], float),
        "joint_travel": np.array([joint.travel for joint in joints], float),
    }


def _part(shapes: Sequence[Shape], links: Sequence[str], moves: bool) -> dict[str, Any]:
    triangles = np.concatenate([shape.triangles for shape in shapes])
    corners, margin = triangles.reshape(-1, 3), max(shape.margin for shape in shapes)
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    pitch = _LEAST_PITCH
    while (shape := np.ceil(size / pitch) + 5).prod() > (_MAX_NODES if moves else _MAX_NODES // 4):
        pitch *= 1.03
    low = low - 2 * pitch
    # The fixed base is only tested for self-collision, which needs no fine cover.
    overshoot, spacing = (OVERSHOOT, _POINT_SPACING) if moves else (1.5 * OVERSHOOT, 4 * _POINT_SPACING)
    balls, ball_at, spheres, skips, planes, points = _cover(
        triangles.tobytes(), tuple(low.tolist()), pitch, tuple(shape.astype(int).tolist()), overshoot, spacing
    )
    surface = np.frombuffer(points, np.float32).reshape(-1, 5)
    owners = np.repeat([links.index(each.name) for each in shapes], [len(each.triangles) for each in shapes])
    vertices, faces = decimated(triangles)
    return {
        "part_link": np.int32(owners[0]),
        "part_margin": margin,
        "part_lattice": [*low, pitch, *shape],
        "balls": np.frombuffer(balls, np.float32).reshape(-1, 4),
        "ball_at": np.frombuffer(ball_at, np.uint16),
        "spheres": np.frombuffer(spheres, np.float32).reshape(-1, 4) + np.array([0, 0, 0, margin], np.float32),
        "sphere_skips": np.frombuffer(skips, np.int32),
        "sphere_planes": np.frombuffer(planes, np.int8).reshape(-1, 4),
        "points": surface[:, :4],
        "point_links": owners[surface[:, 4].astype(int)].astype(np.uint16),
        "hull": _extremes(corners).astype(np.float32),
        "vertices": vertices.astype(np.float32),
        "faces": faces.astype(np.uint16),
    }


@lru_cache(maxsize=32)
def _cover(
    triangles: bytes, low: tuple[float, ...], pitch: float, shape: tuple[int, ...], overshoot: float, spacing: float
) -> tuple[bytes, ...]:
    """Kept, since a learner reads the same meshes again for each new take."""
    return _solids.build(np.frombuffer(triangles), low, pitch, shape, overshoot, _MAX_SPHERES, spacing)


def _extremes(points: Floats) -> Floats:
    """Corners whose convex hull holds the points: their own, or fewer that are moved out a little."""
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:  # they lie in a plane
        return np.unique(points, axis=0)
    if len(corners) <= _MAX_CORNERS:
        return corners
    middle = corners.mean(axis=0)
    spokes = (corners - middle) / np.ptp(corners, axis=0)  # squeezed into a cube, so that long sides get corners too
    directions = np.random.default_rng(0).normal(size=(_MAX_CORNERS // 20, 20, 3))
    some = corners[np.unique([(each @ spokes.T).argmax(axis=1) for each in directions])] - middle
    faces = ConvexHull(some).equations
    planes = faces[:, :3] / -faces[:, 3:]
    spokes = corners - middle
    growth = max((each @ spokes.T).max() for each in np.array_split(planes, len(planes) // 20 + 1))
    return np.asarray(middle + growth * some)


def _bounds(joints: Sequence[_Joint], index: int, part: Mapping[str, Any], states: int) -> tuple[Floats, Floats]:
    """The most that any point of a part moves for a unit of each state, and a box that it never leaves."""
    levers, centres = np.zeros(states), part["hull"].astype(float)
    radii = np.full(len(centres), part["part_margin"] + 1e-6)
    while index >= 0:  # the balls hold the hull's corners, whatever the joints passed so far do
        joint = joints[index]
        if joint.slides:
            levers[joint.state] += abs(joint.gain)
            centres = np.vstack([centres + np.array([0, 0, end]) for end in joint.travel])
            radii = np.tile(radii, 2)
            if len(radii) > 100_000:  # a long chain of slides would double them each time
                middle = centres.mean(axis=0, keepdims=True)
                centres, radii = middle, (np.linalg.norm(centres - middle, axis=1) + radii).max(keepdims=True)
        else:
            from_axis = radii + np.hypot(centres[:, 0], centres[:, 1])
            levers[joint.state] += abs(joint.gain) * from_axis.max()
            centres, radii = centres * [0, 0, 1], from_axis
        centres, index = centres @ joint.placement[:3, :3].T + joint.placement[:3, 3], joint.parent
    return levers, np.array([(centres - radii[:, None]).min(axis=0), (centres + radii[:, None]).max(axis=0)])
