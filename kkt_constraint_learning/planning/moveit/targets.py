"""Sorts a model's rules by what MoveIt can constrain: a position, an orientation, joints, or nothing."""

from __future__ import annotations

from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats
from ...model.checker import Checker, Rule
from ...model.model import Model
from ...model.regions import BoxRegion
from ...model.volumes.extents import stated_ranges
from ...problem.definition import build_problem
from ...problem.robot.kinematics import Robot
from ...problem.system import POSE_STATES

POSITION, ANGLES = POSE_STATES[:3], POSE_STATES[3:]


@dataclass(frozen=True, eq=False)
class PositionTarget:
    name: str
    checker: Checker  # of x, y and z in the root frame
    bounds: Floats  # (2, 3); nothing beyond them is taken as safe, except where they are infinite
    shown: Floats  # (n, 3): where the demonstrations went
    ends: Floats  # (2 for each demonstration, points, 3): where they began and ended
    points: list[tuple[str, Floats]]  # a link and an offset for each; none without a robot

    @property
    def is_obstacle(self) -> bool:
        region = self.checker.rules[0].region
        return isinstance(region, BoxRegion) and region.keep_out


@dataclass(frozen=True, eq=False)
class OrientationTarget:
    """The link's rotation, times `mount`, is `reference` Rz(yaw) Ry(pitch) Rx(roll)."""

    name: str
    checker: Checker  # of roll, pitch and yaw
    link: str | None
    reference: Rotation
    mount: Rotation
    ends: Floats  # (2 for each demonstration, 3): roll, pitch and yaw where they began and ended


@dataclass
class Targets:
    positions: list[PositionTarget] = field(default_factory=list)
    orientations: list[OrientationTarget] = field(default_factory=list)
    joints: list[Rule] = field(default_factory=list)  # without the URDF's limits, which MoveIt has
    omitted: list[str] = field(default_factory=list)  # each names a rule, and says why


def root_frame(model: Model) -> str:
    return model.problem.system.robot["root"] if model.problem.system.robot else "world"


def targets_of(model: Model) -> Targets:
    return _Sorter(model).targets


class _Sorter:
    def __init__(self, model: Model) -> None:
        self._robot = model.problem.system.robot
        self._mount = model.problem.document["system"].get("mount")
        self._model = model = _on_its_tracker(model) if self._mount else model
        system = model.problem.system
        self.targets = Targets()
        stated = {*model.problem.document.get("known", ()), *model.problem.unknown}
        for rule in model.checker.rules:
            if rule.name in stated:
                self._add(rule)
        for name in dict.fromkeys(rule.name for rule in model.motion_rules):
            self.targets.omitted.append(f"{name}: MoveIt has no constraint on controls, steps or time")
        if system.dynamics:
            self.targets.omitted.append("the dynamics: MoveIt has no constraint for them")

    def _add(self, rule: Rule) -> None:
        model, space, inputs = self._model, rule.space, set(rule.program.inputs)
        if space and space.kind in ("position", "body_points"):
            shown = [space.locate(model.problem.system, d.states, d.controls) for d in model.problem.demonstrations]
            points = list(zip(space.frames, space.offsets, strict=True))
            self._add_position(model.checker_for(rule.name), shown, points)
        elif space and space.kind == "orientation":
            shown = [space.locate(model.problem.system, d.states, d.controls) for d in model.problem.demonstrations]
            self._add_orientation(model.checker_for(rule.name), shown, space.frames[0], space.reference)
        elif model.problem.system.robot:
            self.targets.joints.append(rule)
        elif inputs <= set(POSITION):
            picks = np.equal.outer(model.states, POSITION)
            shown = [each.states @ picks for each in model.problem.demonstrations]
            self._add_position(Checker(POSITION, [rule]), shown, [("", (0.0, 0.0, 0.0))])
        elif inputs <= set(ANGLES):
            shown = [each.states @ np.equal.outer(model.states, ANGLES) for each in model.problem.demonstrations]
            self._add_orientation(Checker(ANGLES, [rule]), shown, "", model.problem.system.layout.reference)
        else:
            self.targets.omitted.append(
                f"{rule.name}: is about {', '.join(rule.program.inputs)}; "
                "MoveIt takes a position (x, y, z), an orientation (roll, pitch, yaw) or a URDF's joints"
            )

    def _add_position(self, checker: Checker, rows: list[Floats], points: list[tuple[str, tuple[float, ...]]]) -> None:
        shown = np.vstack([np.zeros((0, 3)), *(each.reshape(-1, 3) for each in rows)])
        placed = []
        if self._robot:
            origin = np.array(self._mount["xyz"]) if self._mount else 0
            placed = [(self._link(frame), origin + self._turn().apply(offset)) for frame, offset in points]
            reach = _reach(self._robot, [link for link, _ in placed]) + max(np.linalg.norm(at) for _, at in placed)
            wide = np.outer([-1.01, 1.01], [reach] * 3)
        else:
            seen = shown if len(shown) else np.zeros((1, 3))
            wide = np.array([seen.min(axis=0), seen.max(axis=0)]) + np.array([[-1], [1]]) * max(
                np.ptp(seen, axis=0).max() / 2, 1
            )
        stated = stated_ranges(checker)
        used = np.isin(POSITION, checker.rules[0].program.inputs)
        bounds = np.where(np.isfinite(stated) | ~used, stated, wide)
        ends = _ends(rows, len(points))
        self.targets.positions.append(PositionTarget(checker.rules[0].name, checker, bounds, shown, ends, placed))

    def _add_orientation(self, checker: Checker, rows: list[Floats], frame: str, reference: tuple[float, ...]) -> None:
        link = self._link(frame) if self._robot else None
        rotation = Rotation.from_euler("xyz", reference)
        self.targets.orientations.append(
            OrientationTarget(checker.rules[0].name, checker, link, rotation, self._turn(), _ends(rows, 1)[:, 0])
        )

    def _turn(self) -> Rotation:
        return Rotation.from_euler("xyz", self._mount["rpy"] if self._mount else (0, 0, 0))

    def _link(self, frame: str) -> str:
        """MoveIt counts a constraint on anything but a link as satisfied. A joint's frame is its child link's."""
        assert self._robot
        frame, urdf = self._mount["frame"] if self._mount else frame, ElementTree.fromstring(self._robot["urdf"])
        if any(link.get("name") == frame for link in urdf.findall("link")):
            return frame
        return next(j.findall("child")[0].attrib["link"] for j in urdf.findall("joint") if j.get("name") == frame)


def _ends(rows: list[Floats], points: int) -> Floats:
    return np.reshape([each.reshape(-1, points, 3)[[0, -1]] for each in rows], (-1, points, 3))


def _on_its_tracker(model: Model) -> Model:
    """An attached model as it was learned, where a rule is about x, y, z, roll, pitch and yaw, and not the joints."""
    document = model.problem.document
    spec = document["system"]
    system = {"pose": spec.get("pose", spec["mount"]["frame"]), "reference": spec.get("reference", (0.0, 0.0, 0.0))}
    return Model(build_problem({**document, "system": system}), model.regions, model.findings)


def _reach(robot: Robot, links: list[str]) -> float:
    """No link of these gets further from the root."""
    reaches = {-1: 0.0}
    for index, joint in enumerate(robot["joints"]):
        slide = max(map(abs, joint["limits"] or [0])) if joint["kind"] == "prismatic" else 0
        reaches[index] = reaches[joint["parent"]] + slide + float(np.linalg.norm(np.array(joint["placement"])[:, 3]))
    frames = [robot["frames"][link] for link in links]
    return max(reaches[each["joint"]] + float(np.linalg.norm(np.array(each["placement"])[:, 3])) for each in frames)
