"""Tells a gripper's joints from an arm's. A URDF does not say, so this goes by names and by shape."""

import re
from collections.abc import Collection

from .kinematics import Joint, Robot, moving_joints

_FINGER = re.compile(r"finger|gripper|knuckle|jaw|claw|thumb", re.IGNORECASE)
_WRIST = re.compile(r"wrist|roll|pitch|yaw|rotat", re.IGNORECASE)
_MAX_STROKE = 0.12  # metres that a parallel gripper's finger slides at most


def carriers(robot: Robot, name: str) -> list[str]:
    """The joints between the root and this one, nearest first. A mimic joint is named by its driver."""
    joints = robot["joints"]
    index, found = next(joint["parent"] for joint in joints if joint["name"] == name), []
    while index >= 0:
        found.append(joints[index]["driver"])
        index = joints[index]["parent"]
    return found


def finger_joints(robot: Robot) -> list[str]:
    """Joints that look like a gripper's and carry nothing else. A robot that is only a hand has none."""
    joints = moving_joints(robot)
    above = {name: carriers(robot, name) for name in joints}
    likely = {name for name, joint in joints.items() if _looks_like_a_finger(joint, robot, len(above[name]))}
    arm = {carrier for name in joints if name not in likely for carrier in (name, *above[name])}
    return [name for name in joints if name not in arm] if arm else []


def in_the_arm(robot: Robot, names: Collection[str], states: Collection[str]) -> list[str]:
    """Those of these joints that carry a state's joint or are carried by one, but for fingers."""
    if not names:
        return []
    fingers, above = finger_joints(robot), {carrier for state in states for carrier in carriers(robot, state)}
    return [name for name in names if name not in fingers and (name in above or {*carriers(robot, name)} & {*states})]


def _looks_like_a_finger(joint: Joint, robot: Robot, depth: int) -> bool:
    if _FINGER.search(joint["name"]) and not _WRIST.search(joint["name"]):
        return True
    twins = [each for each in robot["joints"] if each["driver"] == joint["name"] and each["parent"] == joint["parent"]]
    low, high = joint["limits"] or (0, float("inf"))
    is_short_slide = joint["kind"] == "prismatic" and high - low <= _MAX_STROKE
    return depth >= 4 and (len(twins) > 1 or is_short_slide)  # below a wrist; a SCARA's quill is not
