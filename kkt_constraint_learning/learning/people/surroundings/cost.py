"""The cost that people shorten, between the joints' path and the hand's, and the step to a cheaper path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ....problem.robot.body import Body
from ..paths import at_rows

_REACH = 0.5  # m/rad: puts a joint's step on the scale of the hand's
_TURN = 0.2  # m: puts a change of the hand's rotation matrix on that scale
_NUDGE = 1e-5  # for finite differences


@dataclass(frozen=True, eq=False)
class Hand:
    """A point fixed in a rigid part."""

    part: int
    point: Floats


@dataclass(frozen=True, eq=False)
class PathCost:
    """The sum of a path's squared steps, in coordinates that mix the joints with the hands' poses."""

    body: Body
    hands: tuple[Hand, ...]
    hand_share: float

    def coordinates(self, states: Floats) -> Floats:
        columns = [np.sqrt(1 - self.hand_share) * _REACH * states]
        if self.hand_share:
            poses, weight = self.body.poses(states), np.sqrt(self.hand_share / len(self.hands))
            for hand in self.hands:
                rotations, origins = poses[:, hand.part, :, :3], poses[:, hand.part, :, 3]
                columns += [weight * (rotations @ hand.point + origins), weight * _TURN * rotations.reshape(-1, 9)]
        return np.hstack(columns)

    def evenly(self, path: Floats, rows: int) -> Floats:
        """Rows at equal cost apart, so that no saving comes from timing."""
        lengths = np.r_[0, np.linalg.norm(np.diff(self.coordinates(path), axis=0), axis=1).cumsum()]
        return at_rows(path, np.interp(np.linspace(0, lengths[-1], rows), lengths, np.arange(len(path))))

    def descent(self, path: Floats) -> tuple[Floats, float]:
        """The KKT residual through the inverse Hessian, with the ends fixed; and the share of the cost it saves."""
        rows, width = path.shape
        nudged = path[:, None] + _NUDGE * np.eye(width + 1, width, -1)
        values = self.coordinates(nudged.reshape(-1, width)).reshape(rows, width + 1, -1)
        slopes = (values[1:-1, 1:] - values[1:-1, :1]) / _NUDGE
        steps = np.diff(values[:, 0], axis=0)
        gradient = np.einsum("tic,tc->ti", slopes, steps[:-1] - steps[1:]).ravel()
        bends = 2 * np.eye(rows - 2) - np.eye(rows - 2, k=1) - np.eye(rows - 2, k=-1)
        flat = slopes.reshape(len(gradient), -1)
        hessian = (flat @ flat.T) * bends.repeat(width, axis=0).repeat(width, axis=1)
        change = -np.linalg.solve(hessian, gradient)
        return np.pad(change.reshape(-1, width), ((1, 1), (0, 0))), float(-gradient @ change / (steps**2).sum())

    def to_cheapest(self, path: Floats) -> Floats:
        """The change that makes the path cheapest if nothing is in the way. The hand's cost needs a second step."""
        change = self.descent(path)[0]
        return change + self.descent(path + change)[0] if self.hand_share else change


def end_effectors(body: Body) -> tuple[Hand, ...]:
    """The far end of each moving part that carries no other."""
    joints, parents = body.arrays["part_joint"], body.arrays["joint_parent"]
    carrying = set()
    for joint in joints[body.moving]:
        while (joint := parents[joint]) >= 0:
            carrying.add(joint)
    points, parts = body.surface(0.0)
    hands = []
    for part in np.unique(parts):
        if joints[part] not in carrying:
            own = points[parts == part]
            reach = np.linalg.norm(own, axis=1)
            hands.append(Hand(int(part), own[reach >= np.quantile(reach, 0.9)].mean(axis=0)))
    return tuple(hands)
