"""Steering the tool by poses, as with a VR controller, and a scripted hand that does so."""

import numpy as np
import pinocchio as pin

from ...errors import KktError
from ..cells.arms import LIMIT_MARGIN, POINTING_LENGTH, Arm
from ..cells.cell import Tasks
from ..cells.people import attempt
from .physics import PERIOD

JOINT_SPEED = 1.5  # rad/s
LAG = 0.08  # seconds: the arm trails the controller, which smooths poses that come late or in bursts
POSTURE_RATE = 1.0  # per second: how fast a seventh joint's freedom returns toward the arm's home posture
CLEARANCE = 0.015  # metres that a rehearsed take must keep, since timing on topics varies
SETTLING_POSES = 25  # for which the hand stays still at the end, while the arm catches up


def tool_poses(arm: Arm, states: np.ndarray) -> np.ndarray:
    """The tool's poses in the base's frame, (n, 4, 4)."""
    rotations, origins, _ = arm.frames(states)
    poses = np.tile(np.eye(4), (len(states), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = rotations[-1], origins[-1]
    return poses @ arm.tool_placement


def toward(arm: Arm, state: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """The state one `PERIOD` later, by damped differential inverse kinematics toward a pose (4, 4) of the tool."""
    rotations, origins, axes = (each[:, 0] for each in arm.frames(state[None]))
    position = origins[-1] + rotations[-1] @ arm.tool_placement[:3, 3]
    turn = pin.log3(pose[:3, :3] @ (rotations[-1] @ arm.tool_placement[:3, :3]).T)
    error = PERIOD / LAG * np.r_[pose[:3, 3] - position, POINTING_LENGTH * turn]
    jacobian = np.vstack([np.cross(axes, position - origins).T, POINTING_LENGTH * axes.T])
    drift = POSTURE_RATE * PERIOD * np.r_[0, (arm.home - state)[1:]]
    step = drift + jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 1e-4 * np.eye(6), error - jacobian @ drift)
    step *= JOINT_SPEED * PERIOD / max(abs(step).max(), JOINT_SPEED * PERIOD)
    return (state + step).clip(arm.low + LIMIT_MARGIN / 2, arm.high - LIMIT_MARGIN / 2)


def follow(arm: Arm, state: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """The states through which a pose each `PERIOD` leads the arm."""
    states = []
    for pose in poses:
        state = toward(arm, state, pose)
        states.append(state)
    return np.array(states)


def hand_motion(tasks: Tasks, start: np.ndarray, blocked: bool) -> np.ndarray:
    """The poses, one each `PERIOD`, by which a teleoperator leads the arm from `start` to a new goal.

    A pose leaves the elbow open. A person watches it, and the script instead rehearses each take against the truth.
    """
    world = tasks.world
    for count in range(100):
        take = attempt(world, start, tasks.onward(start, blocked and count < 20)[1], "teleop", tasks.random)
        if take is not None:
            poses = tool_poses(world.arm, take[:, 1:])
            poses = np.concatenate([poses, poses[-1:].repeat(SETTLING_POSES, axis=0)])
            clearance = world.clearance(follow(world.arm, start, poses), 0.04)
            if clearance.min() > CLEARANCE and clearance[-1] > 2 * CLEARANCE:
                return poses
    raise KktError("the scripted hand finds no way on from here; choose another seed")
