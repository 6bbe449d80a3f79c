"""Forward kinematics as terms, from a tree of joints that is plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from ..expressions.terms import Term, apply, dot, term

Number = Term | float
Matrix = list[list[Term]]
Placement = list[list[float]]  # three rows of [rotation | translation]

IDENTITY: Placement = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]


class Joint(TypedDict):
    """Its value is multiplier * (the joint named `driver`) + offset; only a mimic joint is not its own driver."""

    name: str
    parent: int  # an earlier joint, or -1 for the root link
    placement: Placement
    kind: str  # revolute, continuous or prismatic
    axis: list[float]
    limits: list[float] | None
    driver: str
    multiplier: float  # 0 for a joint with no axis
    offset: float


class Frame(TypedDict):
    joint: int
    placement: Placement


class Robot(TypedDict):
    root: str
    joints: list[Joint]
    frames: dict[str, Frame]
    urdf: str  # the expanded text, for tools that want the whole description


@dataclass(frozen=True)
class Pose:
    rotation: Matrix
    position: list[Term]

    @staticmethod
    def at(placement: Sequence[Sequence[Number]]) -> Pose:
        return Pose([[term(value) for value in row[:3]] for row in placement], [term(row[3]) for row in placement])

    @staticmethod
    def from_angles(angles: Sequence[Number], position: Sequence[Number] = (0, 0, 0)) -> Pose:
        """R = Rz(yaw) Ry(pitch) Rx(roll)."""
        roll, pitch, yaw = (_turn(axis[:3], term(angle)) for axis, angle in zip(IDENTITY, angles, strict=True))
        return Pose((yaw @ pitch @ roll).rotation, [term(value) for value in position])

    def point(self, offset: Sequence[Number]) -> list[Term]:
        return [origin + dot(row, offset) for row, origin in zip(self.rotation, self.position, strict=True)]

    def __matmul__(self, other: Pose) -> Pose:
        columns = list(zip(*other.rotation, strict=True))
        return Pose([[dot(row, column) for column in columns] for row in self.rotation], self.point(other.position))

    def angles(self, reference: Sequence[float] = (0, 0, 0)) -> list[Term]:
        """Roll, pitch and yaw, with R = R(reference) Rz(yaw) Ry(pitch) Rx(roll)."""
        inverse = [list(column) for column in zip(*Pose.from_angles(reference).rotation, strict=True)]
        r = (Pose(inverse, self.position) @ self).rotation
        level = apply("sqrt", r[2][1] ** 2 + r[2][2] ** 2)
        return [apply("atan2", r[2][1], r[2][2]), apply("atan2", -r[2][0], level), apply("atan2", r[1][0], r[0][0])]


def _turn(axis: Sequence[float], angle: Term) -> Pose:
    """Rodrigues' formula, arranged so that a coordinate axis leaves only sines and cosines."""
    sin, cos = apply("sin", angle), apply("cos", angle)
    x, y, z = axis
    cross = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    rotation = [
        [cos * ((i == j) - axis[i] * axis[j]) + sin * cross[i][j] + axis[i] * axis[j] for j in range(3)]
        for i in range(3)
    ]
    return Pose(rotation, [term(0)] * 3)


class Kinematics:
    """The poses of a robot's frames in its root link's frame, as terms in the joint values."""

    def __init__(self, robot: Robot, values: Mapping[str, Term]) -> None:
        self._robot = robot
        self._joints = {-1: Pose.at(IDENTITY)}
        for index, joint in enumerate(robot["joints"]):
            value = values[joint["driver"]] * joint["multiplier"] + joint["offset"]
            if joint["kind"] == "prismatic":
                motion = Pose(self._joints[-1].rotation, [value * part for part in joint["axis"]])
            else:
                motion = _turn(joint["axis"], value)
            self._joints[index] = self._joints[joint["parent"]] @ (Pose.at(joint["placement"]) @ motion)

    def pose(self, frame: str) -> Pose:
        found = self._robot["frames"][frame]
        return self._joints[found["joint"]] @ Pose.at(found["placement"])


def moving_joints(robot: Robot) -> dict[str, Joint]:
    """The joints that can be states: mimic joints only follow."""
    return {joint["name"]: joint for joint in robot["joints"] if joint["driver"] == joint["name"]}


def tidy(values: Any) -> Any:
    """Nested lists of floats, with rounding dust removed so that multiplications by 0 and 1 fold away."""
    if hasattr(values, "__len__"):
        return [tidy(value) for value in values]
    return float(round(values)) if abs(values - round(values)) < 1e-11 else float(values)
