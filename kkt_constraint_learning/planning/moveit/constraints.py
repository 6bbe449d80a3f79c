"""MoveIt path constraints that allow only what is proved safe."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from ...arrays import Bools, Floats
from ...errors import InputError
from ...model.checker import Checker, Rule
from ...model.model import Model
from ...model.regions import inside
from ...model.volumes.extents import extent, used_inputs
from ...verdict import Verdict
from .ends import end_states, refused_ends
from .messages import Fields, filled, primitives, vector
from .scene import MAX_BOXES
from .targets import OrientationTarget, PositionTarget, root_frame, targets_of
from .tolerances import orientation_tolerances, roomiest_box
from .workspace import losses, workspace_of

_XYZ_EULER_ANGLES = 0  # moveit_msgs/OrientationConstraint
_ROUNDING = 1e-9
# MoveIt counts an empty region as satisfied, so "nowhere" is a speck that no link can reach.
_NOWHERE = np.array([[[1e6] * 3, [1e6 + 1e-3] * 3]])


@dataclass(frozen=True, eq=False)
class PathConstraints:
    fields: Fields  # of a moveit_msgs/Constraints
    omitted: tuple[str, ...]  # what they do not enforce, and why
    notes: tuple[str, ...]  # where they forbid more than one would expect

    def text(self) -> str:
        """YAML with the message's fields, under comments that say what is left out."""
        comments = [f"# not enforced: {ascii(each)[1:-1]}\n" for each in self.omitted]
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        return "".join(comments) + yaml.dump(self.fields, Dumper=dumper, sort_keys=False, default_flow_style=None)

    def message(self) -> Any:
        """Needs moveit_msgs."""
        from moveit_msgs.msg import Constraints

        return filled(Constraints(), self.fields)


def path_constraints(model: Model, max_boxes: int = MAX_BOXES) -> PathConstraints:
    """Position, orientation and joint constraints that allow only what is proved safe.

    A point's region has at most four times `max_boxes` boxes. The result's `omitted` names what it does not enforce,
    and its `notes` say where it forbids more than the model. Raises InputError for a model with no robot.
    """
    if not model.problem.system.robot:
        raise InputError(
            "path constraints do not apply to a model with no robot, as they name links and joints; "
            "attach it first, with `kkt export MODEL --format model --urdf FILE --frame LINK`"
        )
    targets = targets_of(model)
    builder = _Builder(model, list(targets.omitted))
    for position in targets.positions:
        builder.add_position(position, max_boxes)
    for orientation in targets.orientations:
        builder.add_orientation(orientation)
    builder.add_joints(targets.joints)
    if surroundings := model.problem.surroundings:
        builder.omitted.append(f"{surroundings.name}: is about the whole arm's geometry; the scene holds it")
    return PathConstraints(
        builder.fields, tuple(builder.omitted), (*builder.notes, *refused_ends(model, builder.refused))
    )


def nothing_allowed(root: str) -> PathConstraints:
    """What stands in for the constraints of a withdrawn model, on a robot with this root link."""
    region = {"header": {"frame_id": root}, "link_name": root, "constraint_region": primitives(_NOWHERE), "weight": 1.0}
    return PathConstraints({"name": "kkt", "position_constraints": [region]}, (), ())


class _Builder:
    def __init__(self, model: Model, omitted: list[str]) -> None:
        self._model, self.omitted = model, omitted
        self.notes: list[str] = []
        self.refused: dict[str, Bools] = {}  # the demonstrations' ends, by constraint
        self.fields: Fields = {"name": "kkt"}
        self.fields |= {f"{kind}_constraints": [] for kind in ("joint", "position", "orientation")}

    def add_position(self, target: PositionTarget, max_boxes: int) -> None:
        workspace = workspace_of(target, max_boxes)
        free = workspace.free(4 * max_boxes)
        self.notes += losses(target, lambda points: inside(free, points))
        self.refused[target.name] = (~inside(free, target.ends)).sum(axis=1) > 0
        if not len(free):
            self._forbid_everything(target.name)
        for link, offset in target.points if len(free) else ():
            self._add_region(link, offset, free)

    def add_orientation(self, target: OrientationTarget) -> None:
        if (found := orientation_tolerances(target)) is None:
            self._forbid_everything(target.name)
            return
        rotation, tolerances = found
        if len(target.ends):
            turned = target.reference * Rotation.from_euler("xyz", target.ends) * target.mount.inv()
            self.refused[target.name] = (abs((rotation.inv() * turned).as_euler("XYZ")) > tolerances).any(axis=1)
        limits = {f"absolute_{axis}_axis_tolerance": value for axis, value in vector(tolerances).items()}
        fields = {"link_name": target.link, "orientation": vector(rotation.as_quat()), **limits}
        self._add("orientation", {"header": self._header(), **fields, "parameterization": _XYZ_EULER_ANGLES})

    def add_joints(self, rules: list[Rule]) -> None:
        """MoveIt takes one range for each joint, so all of these rules share one box."""
        model, kept = self._model, []
        for rule in rules:
            counted = model.problem.system.layout.continuous.difference(rule.space.wrapping if rule.space else ())
            if turning := sorted(counted.intersection(rule.program.inputs)):
                self.omitted.append(f"{rule.name}: MoveIt does not count the turns of {', '.join(turning)}")
            else:
                kept.append(rule)
        if not kept:
            return
        checker, bounds, names = Checker(model.states, kept), extent(model), ", ".join({r.name: 0 for r in kept})
        shown = np.vstack([bounds[:0], *(each.states for each in model.problem.demonstrations)])
        box = roomiest_box(checker, bounds, shown)
        if box is None or (np.ptp(box, axis=0) < 2 * _ROUNDING)[used_inputs(checker)].any():
            self._forbid_everything(names)
            return
        ends = end_states(model)
        self.refused[names] = (ends != np.clip(ends, *box))[:, used_inputs(checker)].any(axis=1)
        for column in np.flatnonzero(used_inputs(checker)):
            tolerance = float(np.ptp(box[:, column]) / 2 - _ROUNDING)
            middle = {"joint_name": model.states[column], "position": float(box[:, column].mean())}
            self._add("joint", {**middle, "tolerance_above": tolerance, "tolerance_below": tolerance})
        samples = np.random.default_rng(0).uniform(bounds[0], bounds[1], (20_000, len(model.states)))
        safe = samples[checker.classify(samples) == Verdict.SAFE]
        if len(safe) and (share := (safe == np.clip(safe, *box)).all(axis=1).mean()) < 0.99:
            self.notes.append(f"{names}: one range for each joint keeps only about {share:.0%} of what is proved safe")

    def _forbid_everything(self, name: str) -> None:
        self.notes.append(f"{name}: no box of it is proved safe, so these constraints allow no state at all")
        self._add_region(root_frame(self._model), np.zeros(3), _NOWHERE)

    def _add_region(self, link: str, offset: Floats, boxes: Floats) -> None:
        point = {"link_name": link, "target_point_offset": vector(offset)}
        self._add("position", {"header": self._header(), **point, "constraint_region": primitives(boxes)})

    def _add(self, kind: str, fields: Fields) -> None:
        self.fields[f"{kind}_constraints"].append(fields | {"weight": 1.0})

    def _header(self) -> Fields:
        return {"frame_id": root_frame(self._model)}
