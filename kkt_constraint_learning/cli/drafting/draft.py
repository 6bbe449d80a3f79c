"""From a URDF and recordings to a problem file's text, with what was guessed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...budget import Progress
from ...errors import InputError, unknown_name
from ...problem.loading import problem_from_document, warn_of_repairs
from ...problem.robot.fingers import finger_joints
from ...problem.robot.kinematics import moving_joints
from ...problem.robot.urdf import load_robot
from .cell import TiltLimit, stays_above_floor, tilt_limit, tool_frames
from .joints import NOISY_STILL, Lock, choose_locks
from .takes import Takes, narrowed, options_for, read_takes, values_of
from .text import comment, entry, file_patterns, flow, relative

_TILT_RANGE = 1.0  # radians on each side of the usual roll and pitch, within which their limits are sought
_HALF_TURN = 3.15  # just over pi, so that every yaw is allowed


@dataclass(frozen=True)
class Draft:
    text: str
    found: list[str]  # sentences for the user
    guesses: list[str]  # what the user should check


def draft_problem(
    urdf: Path,
    files: Sequence[Path],
    folder: Path,
    xacro_arguments: Mapping[str, str],
    locked: Mapping[str, float],
    reading: Mapping[str, Any],
    progress: Callable[[Progress], None],
) -> Draft:
    """A problem file that is to stand in `folder`. Raises InputError if no problem that learns can be written."""
    robot = load_robot(urdf, xacro_arguments)
    joints = moving_joints(robot)
    for name in (*locked, *(name for name in reading.get("columns", ()) if name not in ("t", "episode", "body"))):
        if name not in joints:
            raise unknown_name("joint", name, joints, str(urdf))
    fingers = finger_joints(robot)
    arm = [name for name in joints if name not in (*fingers, *locked)]
    if not arm:
        raise InputError(f"{urdf}: has no joint that is free to move; give the URDF of the whole arm")
    reading = {"sampling": "recorded", **reading}
    takes = read_takes(robot, arm, files, reading, lambda share: progress(Progress("reading the takes", 0.7 * share)))
    warn_of_repairs([(take.name, note) for take in takes.all for note in take.notes])
    locks = choose_locks(robot, takes, fingers, locked)
    states = [name for name in takes.joints if name not in locks]
    for name, values in values_of([name for name in locked if name not in fingers], robot, takes).items():
        if np.abs(values - locked[name]).max() > NOISY_STILL:
            raise InputError(
                f"--lock: the takes have {name} from {values.min():.4g} to {values.max():.4g}; leave it out"
            )

    progress(Progress("reading the meshes", 0.8))
    system = {"urdf": relative(urdf, folder), **({"xacro_arguments": xacro_arguments} if xacro_arguments else {})}
    chosen = {"joints": states, "locked": {name: round(lock.value, 6) for name, lock in locks.items()}}
    document = {"system": system | chosen, "unknown": {"cell": {"type": "surroundings"}}}
    problem = problem_from_document(document, folder).with_demonstrations(narrowed(takes, states))
    assert problem.body is not None
    has_floor, limit = stays_above_floor(problem.body, list(problem.demonstrations)), tilt_limit(problem)

    lines = [
        "# Written by `kkt init`. Check each line that says GUESS; docs/problem-file.md describes every key.",
        *_system(system, states, locks, [*tool_frames(problem), robot["root"]][0]),
        *_unknown(has_floor, robot["root"], limit),
        *_demonstrations(takes, states, folder),
    ]
    found = [
        f"{len(takes.all)} take(s) move {len(states)} joint(s): {', '.join(states)}.",
        f"The geometry of {len(problem.body.links)} link(s) was found.",
        *(f"Left out: {error}" for error in takes.left_out.values()),
        *(_said(name, lock) for name, lock in locks.items() if not lock.is_guess),
    ]
    guesses = [*takes.notes, *(_said(name, lock) for name, lock in locks.items() if lock.is_guess)]
    if any(lock.is_guess for name, lock in locks.items() if name in fingers):
        guesses.append("The fingers are checked only where they are locked; list them under `joints` if that matters.")
    guesses.append(
        f"The robot stands on a surface at the height of {robot['root']} (`floor: 0`)."
        if has_floor
        else f"The takes go below {robot['root']}, so no `floor` is set."
    )
    guesses.append("The robot holds nothing that its URDF lacks. If it does, add it under `attached`.")
    if limit:
        guesses.append(f"{_kept(limit)} To learn that as a limit, uncomment `upright`.")
    return Draft("\n".join(lines) + "\n", found, guesses)


def _said(name: str, lock: Lock) -> str:
    return f"{name} is locked at {lock.value:.4g}: {lock.reason}."


def _kept(limit: TiltLimit) -> str:
    return f"{limit.frame} tilts by no more than {math.ceil(math.degrees(limit.tilt))} degrees in any take."


def _system(system: Mapping[str, Any], states: list[str], locks: Mapping[str, Lock], tool: str) -> list[str]:
    lines = ["system:", *(line for key, value in system.items() for line in entry(key, value))]
    lines += entry("joints", states)
    lines += ["  locked:  # verdicts hold only while these joints are here"] if locks else []
    for name, lock in locks.items():
        lines += entry(name, lock.value, "GUESS: " * lock.is_guess + lock.reason, indent=4)
    tool_shape = {"frame": tool, "cylinder": {"radius": 0.02, "length": 0.1}}
    return [*lines, f"  # attached: {flow([tool_shape])}  # a tool or load that the URDF lacks"]


def _unknown(has_floor: bool, root: str, limit: TiltLimit | None) -> list[str]:
    lines = ["unknown:", "  cell:", "    type: surroundings  # whatever is round the whole arm"]
    if has_floor:
        lines += entry("floor", 0, f"GUESS: the height of the surface that the robot stands on, above {root}", 4)
    else:
        lines += comment(f"The takes go below {root}. Give the height of the floor, in metres, as `floor`.", 4)
    lines.append("    # min_size: 0.08  # in metres, if you know that nothing in the cell is thinner")
    if limit is None:
        return lines
    within = {name: [round(at - _TILT_RANGE, 1), round(at + _TILT_RANGE, 1)] for name, at in vars(limit).items()
              if name in ("roll", "pitch")}  # fmt: skip
    offer = {
        "type": "keep_in",
        "space": {"orientation": limit.frame, "reference": limit.reference},
        "within": within | {"yaw": [-_HALF_TURN, _HALF_TURN]},
        "every_box": {"yaw_min": -_HALF_TURN, "yaw_max": _HALF_TURN},
    }
    lines += comment(f"{_kept(limit)} If it must, remove the # from the next {len(offer) + 1} lines.")
    return [*lines, "  # upright:", *(f"  #   {key}: {flow(value)}" for key, value in offer.items())]


def _demonstrations(takes: Takes, states: list[str], folder: Path) -> list[str]:
    lines = ["demonstrations:", *entry("files", file_patterns(list(takes.files), folder))]
    lines += [line for error in takes.left_out.values() for line in comment(f"Left out: {error}")]
    lines += [line for note in takes.notes for line in comment(f"GUESS: {note}")]
    lines += [line for key, value in options_for(states, takes.reading).items() for line in entry(key, value)]
    return [*lines, "  noise: auto  # they are people's takes, not optimal ones"]
