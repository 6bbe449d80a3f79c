"""Which joints are states, and where the others are held."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...problem.robot.fingers import carriers
from ...problem.robot.kinematics import Joint, Robot, moving_joints
from .takes import Takes, values_of

STILL = 0.004  # radians or metres: locking a joint of this range moves a hand by 2 mm at most
NOISY_STILL = 0.02  # the same, where the sensor's noise accounts for the range
_NOISE_RANGE = 10  # standard deviations that white noise spans in a long recording


@dataclass(frozen=True)
class Lock:
    value: float
    reason: str
    is_guess: bool = False  # the recordings do not bear it out


def choose_locks(robot: Robot, takes: Takes, fingers: list[str], given: Mapping[str, float]) -> dict[str, Lock]:
    """A lock for each joint but those of the arm that move. Raises InputError if a missing joint carries the arm."""
    joints, states = moving_joints(robot), np.vstack([take.states for take in takes.all])
    locks = {name: Lock(value, "as given") for name, value in given.items()}
    still = [name for name, values in zip(takes.joints, states.T, strict=True) if _is_still(values)]
    for name in still if len(still) < len(takes.joints) else ():
        locks[name] = Lock(float(np.median(states[:, takes.joints.index(name)])), "never moves in the takes")
    for name, values in values_of([name for name in fingers if name not in locks], robot, takes).items():
        if lock := _finger(joints[name], values):
            locks[name] = lock
    carrying = {carrier for name in takes.joints for carrier in carriers(robot, name)}
    for name in (name for name in joints if name not in locks and name not in takes.joints):
        low, high = joints[name]["limits"] or (0.0, 0.0)
        if name in fingers:
            locks[name] = Lock((low + high) / 2, "a finger that the takes do not show, so half open", True)
        elif name not in carrying or f"{name.rpartition('/')[0]}/x_link" in robot["frames"]:  # or a floating base
            locks[name] = Lock(min(max(0.0, low), high), "not in the recordings", True)
        else:
            raise InputError(
                f"{name} is not in the recordings, and the place of the arm depends on it; "
                f"say where it stood with --lock {name}=VALUE, or where it is recorded with "
                f"--reading 'columns: {{{name}: NAME}}'"
            )
    return {name: locks[name] for name in joints if name in locks}


def _is_still(values: Floats) -> bool:
    noise = np.median(np.abs(np.diff(values, 2))) / 1.65 if len(values) > 2 else 0.0  # as a standard deviation
    return bool(np.ptp(values) <= np.clip(_NOISE_RANGE * noise, STILL, NOISY_STILL))


def _finger(joint: Joint, values: Floats) -> Lock | None:
    """It is locked even if it moves, since planners ask about the arm alone. None if the values are no joint's."""
    low, high = joint["limits"] or (-np.inf, np.inf)
    if values.min() < low - (high - low) / 4 or values.max() > high + (high - low) / 4:  # such as percentages
        return None
    usual = float(np.clip(np.sort(values)[len(values) // 2], low, high))
    if _is_still(values):
        return Lock(usual, "a finger that never moves in the takes")
    return Lock(usual, f"a finger that moves from {values.min():.3g} to {values.max():.3g}, at its median", True)
