"""Numbered columns whose meaning a format fixes: those of UR's RTDE, robomimic and ALOHA."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ....errors import InputError
from ...demonstration import MissingValues
from ...samples import POSITION, QUATERNION, ROTATION_VECTOR, Request
from .sheets import Sheet

UR_JOINTS = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
ALOHA_JOINTS = ("waist", "shoulder", "elbow", "forearm_roll", "wrist_angle", "wrist_rotate")  # then the gripper
ALOHA_WIDTH = 2 * (len(ALOHA_JOINTS) + 1)  # the left arm, then the right
TCP_POSE = "actual_TCP_pose"

_ELEMENT = re.compile(r"(.*?\D)(?:[_./]?(\d{1,4})|\[(\d{1,4})\])")
_JOINT_VECTOR = re.compile(r"actual_q|(?:robot\d+_)?joint_pos(?:itions?)?|joint_states|qpos")
_HAND_VECTOR = re.compile(r"(.*)_eef_pos")


def vectors(sheet: Sheet) -> dict[str, list[int]]:
    """Name -> its columns, for each set of columns that is numbered 0, 1, 2..."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(sheet.names):
        if match := _ELEMENT.fullmatch(name):
            found[match[1].lower()][int(match[2] or match[3])] = column
    whole = {name: own for name, own in found.items() if len(own) > 1 and max(own) == len(own) - 1}
    return {name: [own[at] for at in range(len(own))] for name, own in whole.items()}


def pose_vectors(sheet: Sheet) -> dict[str, dict[str, int]]:
    """Body -> our name -> column."""
    found, bodies = vectors(sheet), {}
    if len(found.get(TCP_POSE.lower(), ())) == 6:
        bodies[TCP_POSE] = dict(zip(POSITION + ROTATION_VECTOR, found[TCP_POSE.lower()], strict=True))
    for name, columns in found.items():
        if (match := _HAND_VECTOR.fullmatch(name)) and len(columns) == 3:
            turn = found.get(f"{match[1]}_eef_quat", [])  # robosuite puts w last
            bodies[match[1]] = dict(zip(POSITION + QUATERNION, columns + turn * (len(turn) == 4), strict=False))
    return bodies


def joint_vector(sheet: Sheet, request: Request) -> tuple[dict[str, int], bool]:
    """Our name -> column, where a vector holds the joints; and whether only their order says which is which."""
    found = {name: columns for name, columns in vectors(sheet).items() if _JOINT_VECTOR.fullmatch(name)}
    if not found or request.layout.controls:
        return {}, False
    states, vector = request.layout.states, next(iter(found))
    if "actual_q" in found:
        vector = "actual_q"
    elif len(found) > 1:
        vector = request.choose_topic(list(found), "arrays")
    columns = found[vector]
    named: dict[str, int] = {}
    if vector == "actual_q" and len(columns) == len(UR_JOINTS):
        named = _by_name(states, UR_JOINTS, columns)
    elif vector == "qpos" and len(columns) == ALOHA_WIDTH:
        named = _aloha(request, columns)
    if named or len(columns) != len(states):
        return named, False
    return dict(zip(request.layout.chain or states, columns, strict=True)), True


def _by_name(states: Sequence[str], joints: Sequence[str], columns: Sequence[int]) -> dict[str, int]:
    """A URDF may put a prefix before a joint's name. Of two such arms, the log does not say which it is."""
    named = {}
    for joint, column in zip(joints, columns, strict=False):
        own = [name for name in states if re.search(rf"(?:^|[_/]){joint}(?:_joint)?$", name)]
        if len(own) == 1:
            named[own[0]] = column
    return named


def _aloha(request: Request, columns: list[int]) -> dict[str, int]:
    arms = {"left": columns[: ALOHA_WIDTH // 2], "right": columns[ALOHA_WIDTH // 2 :]}
    named: dict[str, int] = {}
    for side, own in arms.items():
        named |= _by_name([name for name in request.layout.states if side in name.lower()], ALOHA_JOINTS, own)
    if not named and _by_name(request.layout.states, ALOHA_JOINTS, columns):
        return _by_name(request.layout.states, ALOHA_JOINTS, arms[request.choose_topic(list(arms), "arms")])
    return named


def refuse_unmapped_vector(sheet: Sheet, request: Request, missing: Sequence[str]) -> InputError | None:
    """The error that spells out a mapping, where the states are likely in a vector with no names."""
    for name, columns in vectors(sheet).items():
        if _JOINT_VECTOR.fullmatch(name) or name == "observation.state":
            pairs = ", ".join(f"{state}: {sheet.names[at]}" for state, at in zip(missing[:2], columns, strict=False))
            return MissingValues(
                f"{request.path}: nothing says which of the {len(columns)} values of {name} is {', '.join(missing)}; "
                f"map each under `demonstrations`, like `columns: {{{pairs}}}`, or lock a joint that was not recorded",
                missing,
            )
    return None
