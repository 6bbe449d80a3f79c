"""What the takes suggest about the cell: its floor, and a tool that is kept from tilting."""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats
from ...errors import InputError
from ...model.surroundings.floor import check_take, lowest_heights
from ...problem.constraints.surroundings import Surroundings
from ...problem.definition import Problem
from ...problem.expressions.program import Program
from ...problem.robot.body import Body
from ...problem.robot.fingers import carriers
from ...recordings.demonstration import Demonstration

MAX_TILT = 0.35  # radians: people who mean to keep a cup upright stay within about 20 degrees
MIN_TAKES = 3  # fewer may keep a tilt by chance
_MAX_PITCH = 1.0  # radians; nearer the pole, a small tilt swings roll widely
_TOOL_NAMES = ("tcp", "tool0", "tool", r"(?<![a-z])eef?(?![a-z])", "flange", "hand|gripper")


@dataclass(frozen=True)
class TiltLimit:
    frame: str
    tilt: float  # the most, in radians
    reference: list[float]
    roll: float  # the middle of those shown, measured from the reference
    pitch: float


def stays_above_floor(body: Body, takes: list[Demonstration]) -> bool:
    """Whether the takes allow a floor at the root link's height, as for an arm on a table."""
    try:
        for take in takes:
            check_take(body, take, lowest_heights(body, take.states), Surroundings("cell", floor=0.0))
    except InputError:
        return False
    return True


def tool_frames(problem: Problem) -> list[str]:
    """The frames that the outermost joint carries, the likeliest tool first."""
    robot = problem.system.robot
    assert robot is not None
    last = max(problem.system.states, key=lambda name: len(carriers(robot, name)))
    names = [joint["name"] for joint in robot["joints"]]
    carried = [at for at, name in enumerate(names) if name == last or last in carriers(robot, name)]
    links = set(re.findall(r'<link [^>]*?name="([^"]*)"', robot["urdf"]))
    frames = [name for name, frame in robot["frames"].items() if frame["joint"] in carried and name in links]

    def rank(name: str) -> tuple[bool, int, int]:
        matches = [at for at, pattern in enumerate(_TOOL_NAMES) if re.search(pattern, name, re.IGNORECASE)]
        return (
            names[robot["frames"][name]["joint"]] != last,
            min(matches, default=len(_TOOL_NAMES)),
            -frames.index(name),
        )

    return sorted(frames, key=rank)


def tilt_limit(problem: Problem) -> TiltLimit | None:
    """A frame of the tool that stays level in every take, though the arm could tilt it."""
    takes, layout = problem.demonstrations, problem.system.layout
    if len(takes) < MIN_TAKES:
        return None
    states = np.vstack([take.states for take in takes])
    ranges = np.array([layout.limits.get(name, (-math.pi, math.pi)) for name in layout.states])
    anywhere = np.random.default_rng(0).uniform(ranges[:, 0], ranges[:, 1], (50, len(ranges)))
    for frame in tool_frames(problem):
        rotations = _rotations(problem, frame, states)
        tilt = _tilt(rotations)
        if tilt > MAX_TILT or _tilt(_rotations(problem, frame, anywhere)) <= MAX_TILT:
            return None
        if np.abs(rotations[:, 2, 0]).max() > math.sin(_MAX_PITCH):
            continue
        flip = math.pi if rotations[:, 2, 2].mean() < 0 else 0.0  # a tool that points down has a roll near pi
        roll, pitch, yaw = (Rotation.from_rotvec([-flip, 0, 0]) * Rotation.from_matrix(rotations)).as_euler("xyz").T
        # Measure yaw from opposite the widest range that no take turns to.
        yaws = np.sort(yaw)
        unused = np.diff(yaws, append=yaws[0] + math.tau)
        if unused.max() < MAX_TILT:
            return None
        middle = math.remainder((yaws + unused / 2)[unused.argmax()] + math.pi, math.tau)
        reference = [round(flip, 6), 0, round(-middle if flip else middle, 2)]
        return TiltLimit(frame, tilt, reference, float(np.median(roll)), float(np.median(pitch)))
    return None


def _rotations(problem: Problem, frame: str, states: Floats) -> Floats:
    terms = [term for row in problem.system.pose(frame).rotation for term in row]
    return np.asarray(Program(terms, problem.system.states)(states)).reshape(-1, 3, 3)


def _tilt(rotations: Floats) -> float:
    """The largest angle between the vertical and the tool's own direction that is most nearly vertical."""
    ups = rotations[:, 2]
    mean = ups.mean(axis=0)
    return float(np.arccos(np.clip(ups @ mean / max(float(np.linalg.norm(mean)), 1e-9), -1, 1)).max())
