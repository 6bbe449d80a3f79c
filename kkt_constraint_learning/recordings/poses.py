"""A tracker's positions and orientations, in the robot's frame."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .samples import POSITION, QUATERNION, ROTATION_VECTOR, RPY, TURNS, Request, Samples

MAX_PITCH = math.pi / 2 - 0.15  # past this, a small turn swings roll and yaw widely

# Rows: ROS's forward, left and up, in the tracker's axes.
_AXES = {
    "ros": np.eye(3),
    "unity": np.array([[0.0, 0, 1], [-1, 0, 0], [0, 1, 0]]),
    "openxr": np.array([[0.0, 0, -1], [-1, 0, 0], [0, 1, 0]]),
}
_EULER_ORDERS = {"ros": "xyz", "unity": "zxy"}


def needed_axes(request: Request) -> tuple[str, ...]:
    """The tracker's coordinates on which the states depend."""
    rows = [POSITION.index(name) for name in request.layout.states if name in POSITION]
    used = np.abs((_placement(request) @ _AXES[request.options.axes])[rows]).max(axis=0) > 1e-12
    return tuple(axis for axis, is_used in zip(POSITION, used, strict=True) if is_used)


def place_positions(samples: Samples, request: Request) -> dict[str, Floats]:
    options = request.options
    points = np.column_stack([samples.columns.get(axis, np.zeros(len(samples))) for axis in POSITION])
    points = points @ (_placement(request) @ _AXES[options.axes]).T
    return dict(zip(POSITION, (points + (options.transform.xyz if options.transform else 0.0)).T, strict=True))


def to_quaternions(samples: Samples, request: Request) -> None:
    """Replace any form of orientation by unit quaternions, still in the tracker's axes; NaN where there is none."""
    if "qw" in samples.columns:
        quaternions = samples.stack(QUATERNION)
        lengths = np.linalg.norm(quaternions, axis=1)
        wrong = (lengths > 0) & (np.abs(lengths - 1) > 0.05)
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(
                f"{request.path}, {samples.where(row)}: the quaternion has length {lengths[row]:.3g}, not 1; "
                "check which columns are qx, qy, qz and qw"
            )
        quaternions = quaternions / np.where(lengths > 0, lengths, np.nan)[:, None]
    elif "rx" in samples.columns:
        vectors = samples.stack(ROTATION_VECTOR)
        _check_angles(vectors, samples, request)
        half = np.linalg.norm(vectors, axis=1, keepdims=True) / 2
        quaternions = np.hstack([vectors / 2 * np.sinc(half / math.pi), np.cos(half)])
    else:
        quaternions = _from_turns(_turns(samples, request), _euler_order(request))
    position = {axis: samples.columns[axis] for axis in POSITION}
    samples.columns = position | dict(zip(QUATERNION, quaternions.T, strict=True))


def _euler_order(request: Request) -> str:
    order = request.options.euler_order or _EULER_ORDERS.get(request.options.axes)
    if order is None:
        raise InputError(f"{request.path}: OpenXR has no Euler order of its own; set `euler_order`, or use quaternions")
    return order


def _turns(samples: Samples, request: Request) -> Floats:
    """Angles about the tracker's x, y and z. Where y is up, yaw turns about y and pitch about x."""
    axes = request.options.axes
    turns = samples.stack(TURNS if "rot_x" in samples.columns else RPY if axes == "ros" else ("pitch", "yaw", "roll"))
    _check_angles(turns, samples, request)
    if axes == "ros" and not (turns < 0).any() and (turns > 1.5 * math.pi).any(axis=0).sum() > 1:
        samples.notes.append("angles run from 0 to 360 degrees, as Unity writes them; if it did, set `axes: unity`")
    return turns


def _check_angles(turns: Floats, samples: Samples, request: Request) -> None:
    sizes = np.where(np.isfinite(turns), np.abs(turns), 0).max(axis=1)
    if request.options.units.angle == "rad" and sizes.max() > 2 * math.pi + 0.01:
        raise InputError(
            f"{request.path}, {samples.where(int(sizes.argmax()))}: an angle of {sizes.max():.6g} is over a full turn, "
            "so the file seems to be in degrees; set `units: {angle: deg}` under `demonstrations`, "
            "and `axes: unity` if Unity wrote it"
        )
    if request.options.units.angle == "deg" and 0 < sizes.max() < math.radians(2 * math.pi):
        samples.notes.append("every angle is within a few degrees of zero; check that this file is not in radians")


def _from_turns(turns: Floats, order: str) -> Floats:
    vector, scalar = np.zeros((len(turns), 3)), np.ones((len(turns), 1))
    for axis in map("xyz".index, order):
        half = turns[:, [axis]] / 2
        turn, cosine = np.sin(half) * np.eye(3)[axis], np.cos(half)
        vector, scalar = (
            cosine * vector + scalar * turn + np.cross(turn, vector),
            cosine * scalar - (turn * vector).sum(axis=1, keepdims=True),
        )
    return np.hstack([vector, scalar])


def _matrices(quaternions: Floats) -> Floats:
    unit = quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)
    cross = np.cross(np.eye(3), unit[:, None, :3])
    return np.eye(3) + 2 * unit[:, 3, None, None] * cross + 2 * cross @ cross


def _from_rpy(rpy: Sequence[float]) -> Floats:
    return np.asarray(_matrices(_from_turns(np.array([rpy]), "xyz"))[0])


def _placement(request: Request) -> Floats:
    transform = request.options.transform
    return _from_rpy(transform.rpy) if transform else np.eye(3)


def _to_rpy(rotations: Floats) -> Floats:
    """Roll is solved after yaw, so the three still give the rotation when pitch is a right angle."""
    yaw = np.arctan2(rotations[:, 1, 0], rotations[:, 0, 0])
    pitch = np.arctan2(-rotations[:, 2, 0], np.hypot(rotations[:, 0, 0], rotations[:, 1, 0]))
    sideways = np.cos(yaw)[:, None] * rotations[:, 1] - np.sin(yaw)[:, None] * rotations[:, 0]
    return np.column_stack([np.arctan2(-sideways[:, 2], sideways[:, 1]), pitch, yaw])


def measure_orientations(samples: Samples, request: Request) -> dict[str, Floats]:
    """Roll, pitch and yaw from the layout's reference. Raises InputError where they are singular or wrap."""
    axes = _AXES[request.options.axes]
    rotations = _placement(request) @ axes @ _matrices(samples.stack(QUATERNION)) @ axes.T
    angles = _to_rpy(_from_rpy(request.layout.reference).T @ rotations)
    if fault := _fault(angles, request):
        left, _, right = np.linalg.svd(rotations.mean(axis=0))
        mean = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        reference = tuple(round(float(angle), 3) + 0.0 for angle in _to_rpy(mean[None])[0])
        if _fault(_to_rpy(_from_rpy(reference).T @ rotations), request):
            remedy = (
                "it turns so far that no `system.reference` at its mean orientation cures that; "
                "split the motion, or learn from position alone with `states: [x, y, z]`"
            )
        else:
            remedy = f"measure from the mean orientation: set `system.reference: {list(reference)}`"
        raise InputError(f"{request.path}, {samples.where(fault[0])}: {fault[1]}; {remedy}")
    return dict(zip(RPY, angles.T, strict=True))


def _fault(angles: Floats, request: Request) -> tuple[int, str] | None:
    pitch = np.abs(angles[:, 1])
    if pitch.max() > MAX_PITCH:
        row = int(pitch.argmax())
        return row, f"pitch reaches {angles[row, 1]:.3f}, too near pi/2 for roll and yaw to mean anything"
    for name, values in zip(RPY, angles.T, strict=True):
        wraps = np.abs(np.diff(values)) > math.pi
        if wraps.any() and name not in request.layout.continuous:
            return int(wraps.argmax()) + 1, f"{name} crosses pi, where a limit on it would jump"
    return None
