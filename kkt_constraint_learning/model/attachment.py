"""Moves what was learned from a tracked hand or tool onto a frame of a robot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..files import PathLike
from ..problem.definition import Problem, build_problem
from ..problem.robot.urdf import load_robot
from ..problem.system import POSE_STATES
from .findings import Findings
from .regions import Region


def attached(
    problem: Problem,
    regions: Mapping[str, Region],
    findings: Findings,
    urdf: PathLike,
    frame: str,
    xyz: Sequence[float],
    rpy: Sequence[float],
    joints: Sequence[str] | None,
) -> tuple[Problem, Mapping[str, Region], Findings]:
    """The demonstrations stay behind, since they hold no joint values."""
    system = problem.system
    programs = [known.program for known in problem.known] + [each.program for each in problem.unknown.values()]
    if system.robot or not set(system.states) <= set(POSE_STATES) or not all(map(system.about_states, programs)):
        raise InputError(
            "only a model whose constraints are about x, y, z, roll, pitch and yaw alone can be attached; "
            "learn it with system.pose, and with no constraint on steps or controls"
        )
    if len(xyz) != 3 or len(rpy) != 3 or not np.isfinite([xyz, rpy]).all():
        raise InputError("xyz and rpy take three finite numbers each")
    robot = load_robot(Path(urdf))
    if frame not in robot["frames"]:
        raise unknown_name("frame", frame, robot["frames"], str(urdf))
    spec: dict[str, Any] = {key: value for key, value in problem.document["system"].items() if key in _KEPT}
    spec |= {"urdf": Path(urdf).name, "joints": list(joints or ())}
    spec["mount"] = {"frame": frame, "xyz": [float(each) for each in xyz], "rpy": [float(each) for each in rpy]}
    document = {"system": spec, "known": problem.document.get("known", []), "unknown": problem.document["unknown"]}
    note = f"Learned from a tracker that is now at frame {frame}; the recordings were in the frame of {robot['root']}."
    examples = [each | {"contacts": [], "weights": []} for each in findings.examples]
    findings = replace(
        findings, assumptions=[*findings.assumptions, note], weights={}, fits=[], reasons=[], examples=examples
    )
    return build_problem(document, robot), regions, findings


_KEPT = ("pose", "reference")
