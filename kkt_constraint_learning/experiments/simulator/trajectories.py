"""Joint trajectories: straight lines between timed points, which is what a model's motion check covers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..cells.arms import Arm
from ..cells.world import along

SPEED, ACCELERATION = 1.0, 3.0  # rad/s and rad/s^2 along a path in joint space
CORNER_JUMP = 0.05  # rad/s by which the velocity may jump at a corner; the servos then stray by under 0.002 rad
SPACING = 0.02  # radians between timed points


@dataclass(frozen=True)
class Trajectory:
    times: np.ndarray  # seconds, rising from 0
    states: np.ndarray

    def at(self, time: float) -> np.ndarray:
        return np.array([np.interp(time, self.times, column) for column in self.states.T])


def timed(path: np.ndarray) -> Trajectory:
    """The path from rest to rest, slowing for corners and never cutting them."""
    path = path[np.r_[True, np.diff(path, axis=0).any(axis=1)]]
    if len(path) == 1:
        return Trajectory(np.zeros(1), path)
    states = along(path, min(SPACING, float(np.linalg.norm(np.diff(path, axis=0), axis=1).max()) / 2))
    steps = np.diff(states, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.linalg.norm(np.diff(steps / lengths[:, None], axis=0), axis=1)
    speeds = np.r_[0, CORNER_JUMP / np.maximum(turns, CORNER_JUMP / SPEED), 0]
    for index, length in enumerate(lengths):
        speeds[index + 1] = min(speeds[index + 1], np.sqrt(speeds[index] ** 2 + 2 * ACCELERATION * length))
    for index, length in reversed(list(enumerate(lengths))):
        speeds[index] = min(speeds[index], np.sqrt(speeds[index + 1] ** 2 + 2 * ACCELERATION * length))
    return Trajectory(np.r_[0, (2 * lengths / (speeds[:-1] + speeds[1:])).cumsum()], states)


def commanded(
    arm: Arm, now: np.ndarray, names: Sequence[str], times: Sequence[float], points: Sequence[Sequence[float]]
) -> Trajectory:
    """The motion that a command asks of an arm whose target is `now`. Raises `InputError` if it cannot be followed."""
    if sorted(names) != sorted(arm.names):
        raise InputError(f"it names {', '.join(names) or 'no joints'}; name each of {', '.join(arm.names)} once")
    if any(len(point) != len(names) for point in points):
        raise InputError(f"a point does not have {len(names)} positions; give one for each joint")
    states = np.array(points, float)[:, [list(names).index(name) for name in arm.names]]
    outside = ~((arm.low <= states) & (states <= arm.high))
    if outside.any():
        row, joint = np.argwhere(outside)[0]
        limits = f"from {arm.low[joint]:g} to {arm.high[joint]:g}"
        raise InputError(f"point {row} puts {arm.names[joint]} at {states[row, joint]:g}; keep it {limits}")
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise InputError("its times do not rise from 0; set each point's time_from_start")
    if times[0] == 0 and abs(states[0] - now).max() > SPACING:
        raise InputError("its point at time 0 is not where the arm is; start there, or give that point more time")
    result = Trajectory(np.array(times), states) if times[0] == 0 else Trajectory(np.r_[0, times], np.r_[[now], states])
    fast = abs(np.diff(result.states, axis=0)) > np.outer(np.diff(result.times), arm.model.velocityLimit)
    if fast.any():
        joint = np.argwhere(fast)[0, 1]
        raise InputError(f"{arm.names[joint]} would exceed {arm.model.velocityLimit[joint]:g} rad/s; allow more time")
    return result
