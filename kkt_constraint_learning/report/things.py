"""What the pictures and sentences about a model's surroundings refer to: the likely things, and the robot's hand."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import KktError
from ..model.model import Model
from ..model.surroundings.region import SurroundingsRegion
from ..problem.robot.body import Body
from .explanations.tracks import distances

NEAR_A_THING = 0.05  # m: a place this near a thing's box is spoken of as at that thing
USUAL_MAX_RISK = 0.01


@dataclass(frozen=True, eq=False)
class Thing:
    name: str
    box: Floats  # (2, 3), in metres: where it probably is
    probability: float  # that something is there
    takes: tuple[int, ...]  # those that went round it


def surroundings_of(model: Model) -> SurroundingsRegion:
    if model.surroundings is None:
        raise KktError("this model has no surroundings")
    return model.surroundings


def things_of(model: Model) -> list[Thing]:
    return [
        Thing(f"thing {number}", np.array([each["low"], each["high"]]), each["probability"], tuple(each["takes"]))
        for number, each in enumerate(model.findings.surroundings.get("things", ()), 1)
    ]


def thing_at(model: Model, place: Floats) -> Thing | None:
    if not (things := things_of(model)):
        return None
    gaps = distances(np.array([each.box for each in things]), place)
    return things[int(gaps.argmin())] if gaps.min() <= NEAR_A_THING else None


def max_risk_of(model: Model) -> float:
    """The risk at which learning measured how much of a further take is accepted."""
    return float(model.findings.surroundings.get("held_out", {}).get("max_risk", USUAL_MAX_RISK))


def placed(body: Body, states: Floats, points: Floats, parts: np.ndarray) -> Floats:
    """(rows, points, 3): where points that are given in their parts' frames are in each state."""
    poses, found = body.poses(states), np.empty((len(states), len(points), 3))
    for part in np.unique(parts):
        own = parts == part
        found[:, own] = points[own] @ poses[:, part, :, :3].swapaxes(1, 2) + poses[:, part, None, :, 3]
    return found


def hand_path(body: Body, states: Floats) -> Floats:
    """(rows, 3): the far end of the part that has the most joints between it and the root."""
    depths = [0] * (len(body.arrays["joint_parent"]) + 1)  # the last is the root's
    for joint, parent in enumerate(body.arrays["joint_parent"]):
        depths[joint] = depths[parent] + 1
    part = max(range(len(body.names)), key=lambda each: depths[body.arrays["part_joint"][each]])
    vertices = body.mesh(part)[0]
    lengths = np.linalg.norm(vertices, axis=1)
    end = vertices[lengths >= 0.9 * lengths.max()].mean(axis=0)
    return placed(body, states, end[None], np.array([part]))[:, 0]
