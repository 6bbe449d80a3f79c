"""Collision boxes for MoveIt's planning scene, which cover every position that is not proved safe."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...model.model import Model
from ...model.regions import inside
from .ends import end_states, refused_ends
from .messages import Fields, pose, primitives
from .targets import root_frame, targets_of
from .workspace import WALL, losses, workspace_of

PREFIX = "kkt/"
MAX_BOXES = 256
SURROUNDINGS_FACTOR = 16  # times `max_boxes`: they wrap the whole swept volume, which no few boxes fit
_WALLS = "/walls"
_ADD, _REMOVE = b"\x00", b"\x01"  # moveit_msgs/CollisionObject


@dataclass(frozen=True, eq=False)
class CollisionScene:
    frame: str
    objects: dict[str, Floats]  # boxes (n, 2, 3), by name
    omitted: tuple[str, ...]  # what these boxes do not enforce, and why
    notes: tuple[str, ...]  # where they forbid more than one would expect

    def text(self) -> str:
        """A `.scene` file. It names no frame: MoveIt reads it in its planning frame."""
        lines = ["kkt_constraint_learning"]
        for name, boxes in self.objects.items():
            lines += [f"* {PREFIX}{name}", "0 0 0", "0 0 0 1", str(len(boxes))]
            for box in boxes:
                size, centre = (" ".join(map(repr, each.tolist())) for each in (box[1] - box[0], box.mean(axis=0)))
                lines += ["box", size, centre, "0 0 0 1", " ".join(map(str, _colour(name).values()))]
            lines.append("0")  # subframes
        return "\n".join([*lines, ".", ""])

    def changes(self, present: Iterable[str], prefix: str = PREFIX) -> Fields | None:
        """The moveit_msgs/PlanningScene diff for a scene that holds these object ids; None if it is up to date.

        An id ends in a digest of its boxes, so the ids alone tell what is stale, whoever has restarted.
        """
        ours = {each for each in present if each.startswith(prefix)}
        wanted = {f"{prefix}{name}/{self._digest(name)}": name for name in self.objects}
        added = {key: name for key, name in wanted.items() if key not in ours}
        placed = {"header": {"frame_id": self.frame}, "pose": pose()}
        objects = [{"id": key, "operation": _ADD, **placed, **primitives(self.objects[added[key]])} for key in added]
        objects += [{"id": key, "operation": _REMOVE} for key in sorted(ours - set(wanted))]
        if not objects:
            return None
        return {
            "is_diff": True,
            "robot_state": {"is_diff": True},
            "world": {"collision_objects": objects},
            "object_colors": [{"id": key, "color": _colour(name)} for key, name in added.items()],
        }

    def _digest(self, name: str) -> str:
        return hashlib.sha256(self.frame.encode() + self.objects[name].tobytes()).hexdigest()[:12]


def collision_scene(model: Model, max_boxes: int = MAX_BOXES, max_risk: float = 0.0) -> CollisionScene:
    """Boxes, in metres, over the positions that the model does not accept, and walls round where it was learned.

    Args:
        model: Its constraints on positions are exported, and its surroundings.
        max_boxes: The most boxes for one constraint. The surroundings get 16 times as many.
        max_risk: The risk of touching the surroundings that the space between the boxes may have, from 0 to 1.

    Returns:
        A scene whose `omitted` names what it does not enforce, and whose `notes` say where it forbids more.

    Raises:
        InputError: If `max_boxes` or `max_risk` is out of range.
    """
    if max_boxes < 1:
        raise InputError(f"max_boxes is {max_boxes}; give at least 1")
    if not 0 <= max_risk <= 1:
        raise InputError(f"max_risk is {max_risk}; give a number from 0 to 1")
    targets = targets_of(model)
    objects: dict[str, Floats] = {}
    refused: dict[str, Bools] = {}
    omitted, notes = list(targets.omitted), []
    elsewhere = "is no obstacle; " + (
        "the path constraints hold it" if model.problem.system.robot else "attach the model for path constraints"
    )
    for target in targets.positions:
        workspace = workspace_of(target, max_boxes)
        name = _unused(target.name, objects)
        parts = {name: workspace.blocked, name + _WALLS: workspace.walls}
        at_base = [key for key, boxes in parts.items() if target.points and inside(boxes, np.zeros(3))]
        if at_base and not target.is_obstacle:
            omitted.append(f"{target.name}: {elsewhere}")
            continue
        objects |= {key: boxes for key, boxes in parts.items() if len(boxes)}
        refused[target.name] = inside(np.vstack(list(parts.values())), target.ends).sum(axis=1) > 0
        notes += losses(target, workspace.misses)
        notes += [
            f"{key}: covers the robot's base; allow that collision, or use the path constraints" for key in at_base
        ]
    others = [*(each.name for each in targets.orientations), *(rule.name for rule in targets.joints)]
    omitted += [f"{name}: {elsewhere}" for name in dict.fromkeys(others)]
    if region := model.surroundings:
        from .surroundings import covers_base, surroundings_boxes, touches  # slow to import

        name = _unused(region.constraint.name, objects)
        boxes, walls = surroundings_boxes(region, max_risk, SURROUNDINGS_FACTOR * max_boxes)
        objects |= {name: boxes, name + _WALLS: walls}
        if covers_base(region, boxes):
            notes.append(f"{name}: covers the robot's base; allow more boxes")
        refused[region.constraint.name] = touches(region, boxes, end_states(model))
    return CollisionScene(root_frame(model), objects, tuple(omitted), (*notes, *refused_ends(model, refused, max_risk)))


def closed_scene(frame: str) -> CollisionScene:
    """What stands in for the scene of a withdrawn model: one box that the whole robot is inside."""
    return CollisionScene(frame, {"no_model" + _WALLS: np.outer([-WALL, WALL], np.ones(3))[None]}, (), ())


def _unused(name: str, objects: dict[str, Floats]) -> str:
    name = re.sub(r"[^\w.-]+", "_", name)
    while name in objects or name + _WALLS in objects:
        name += "_"
    return name


def _colour(name: str) -> dict[str, float]:
    return {"r": 0.9, "g": 0.6, "b": 0.0, "a": 0.02 if name.endswith(_WALLS) else 0.5}
