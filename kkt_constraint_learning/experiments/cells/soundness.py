"""Sweeps a random arm through short takes, and looks hard for a safe state that is too deep in a thing.

The things are the worst there can be. Each is a ball, centred where a barely safe state sticks out most, and as large
as it can be without touching the arm's true, continuous motion.
"""

import tempfile
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...model.surroundings.grid import Grid
from ...model.surroundings.region import SurroundingsRegion
from ...model.surroundings.swept import sweep
from ...problem.constraints.surroundings import Surroundings
from ...problem.loading import problem_from_document
from ...problem.robot.body import Body
from ...recordings.demonstration import Demonstration
from ...verdict import Verdict
from .arms import robots_folder
from .exact import ExactArm

REAL_ARMS = (
    "panda_description/urdf/panda.urdf",  # with its gripper recorded
    "ur_description/urdf/ur5_robot.urdf",
    "xarm_description/urdf/xarm7.urdf",
    "kinova_description/robots/kinova.urdf",
)
_SCENES_OF_AN_ARM = 100  # seeds in a row that share their made-up arm
_TRUE_STEP = 0.001  # m that a point moves at most between two states of the true motion
_PROBES = 10


@dataclass
class ArmTrial:
    name: str
    faults: list[str] = field(default_factory=list)
    things: int = 0
    deepest: float = 0.0  # that a safe state was in a thing, in tolerances


@dataclass(frozen=True)
class _Arm:
    name: str
    body: Body
    exact: ExactArm
    limits: Floats  # (2, states)


def try_arm(seed: int) -> ArmTrial:
    random = np.random.default_rng(seed)
    choice = int(random.integers(len(REAL_ARMS) + 2))
    arm = _real_arm(choice) if choice < len(REAL_ARMS) else _made_up_arm(seed // _SCENES_OF_AN_ARM)
    tolerance, centre = random.choice([0.005, 0.01, 0.01, 0.02]), random.uniform(arm.limits[0], arm.limits[1])
    truths, takes = zip(*(_take(arm, centre, random) for _ in range(2)), strict=True)
    constraint, trial = Surroundings("cell", tolerance=tolerance), ArmTrial(f"surroundings {seed} ({arm.name})")
    nothing = Grid(np.zeros(3), 100.0, np.zeros((1, 1, 1)))
    swept = sweep(arm.body, takes, constraint, sweep(arm.body, takes[:1], constraint) if seed % 3 == 0 else None)
    region, true_poses = SurroundingsRegion(constraint, arm.body, swept, nothing), arm.exact.poses(np.vstack(truths))
    seen = np.vstack([take.states[rows] for take in takes for rows in take.observed()])
    if (region.verdicts(seen) != Verdict.SAFE).any():
        trial.faults.append("a take's own state is not safe")
    levers = arm.body.arrays["part_levers"].max(axis=0) + 0.01
    longest = int((abs(np.diff(seen, axis=0)) @ levers).argmax())
    for probe in range(_PROBES):
        start = seen[random.integers(len(seen)) if probe else longest]
        away = random.normal(size=len(start)) * (random.random(len(start)) < 0.6) * 0.03 / levers
        end = (start + away).clip(*arm.limits) if probe else seen[longest + 1]  # across a gap, if there is one
        safe, points = _barely_safe(region, start, end, probe % 2 == 0, random)
        pose = arm.exact.poses(safe[None])
        for point in points:
            depth = arm.exact.distance(true_poses, point) - arm.exact.distance(pose, point)
            trial.things, trial.deepest = trial.things + 1, max(trial.deepest, depth / tolerance)
            if depth > tolerance + _TRUE_STEP / 2:
                trial.faults.append(f"{safe.tolist()} is safe, but {1000 * depth:.1f} mm inside a ball at {point}")
    return trial


def _barely_safe(
    region: SurroundingsRegion, start: Floats, end: Floats, as_motion: bool, random: Generator
) -> tuple[Floats, list[Floats]]:
    """The last state from `start` toward `end` that is called safe, and points at which to try it."""
    low, high = 0.0, 1.0
    if as_motion:
        found = region.first_unproved(start, end)
        low = 0.5 if found is None else found
    for _ in range(0 if as_motion else 10):
        middle = (low + high) / 2
        low, high = (middle, high) if region.accepts(start + middle * (end - start)) else (low, middle)
    safe, body = start + low * (end - start), region.body
    part = int(random.choice(np.flatnonzero(body.moving)[-2:]))
    points = [body.poses(safe)[0, part] @ np.append(random.choice(body.rows("hull", part)), 1)]
    for beyond in (0.002, 0.02, 0.1):
        if place := region.explain(safe + beyond * (end - start)).place:
            return safe, [*points, np.array(place)]
    return safe, points


def _take(arm: _Arm, centre: Floats, random: Generator) -> tuple[Floats, Demonstration]:
    """A second of smooth motion, finely; and its recording, which may lose a stretch, with or without saying so."""
    levers = arm.body.arrays["part_levers"].max(axis=0) + 0.01
    sizes = random.normal(size=(2, len(centre))) * random.uniform(0.03, 0.12) / (levers * len(centre))
    speeds, phases = random.uniform(1, 9, sizes.shape), random.uniform(0, 7, sizes.shape)
    room = np.minimum(abs(sizes).sum(axis=0), np.ptp(arm.limits, axis=0) / 2)
    sizes, centre = sizes * room / abs(sizes).sum(axis=0), centre.clip(arm.limits[0] + room, arm.limits[1] - room)

    def at(times: Floats) -> Floats:
        return np.asarray(centre + (sizes * np.sin(speeds * times[:, None, None] + phases)).sum(axis=1))

    rate, flaw = random.choice([5, 10, 30, 50, 125, 1000]), random.integers(5)
    times = np.linspace(0, 1, rate + 1)
    lost = (times > 0.3) & (times < 0.75) & (flaw < 3)
    kept, gap = times[~lost], int(lost.argmax()) - 1
    stamps = [kept, times[: len(kept)], kept, None, kept][flaw]  # the second hides the loss, which leaves a leap
    take = Demonstration("take", at(kept), np.zeros((len(kept) - 1, 0)), stamps)
    finest = int((abs(sizes) * speeds).sum(axis=0) @ levers / _TRUE_STEP) + 2
    return at(np.linspace(0, 1, finest)), replace(take, gaps=(gap,)) if flaw == 2 else take


def _arm(name: str, urdf: Path, **system: Any) -> _Arm:
    document = {"system": {"urdf": str(urdf), **system}, "unknown": {"cell": {"type": "surroundings"}}}
    problem = problem_from_document(document)
    assert problem.body is not None
    limits = [problem.system.layout.limits.get(state, (-7, 7)) for state in problem.system.states]
    return _Arm(name, problem.body, ExactArm(urdf, problem), np.array(limits, dtype=float).T)


@lru_cache
def _real_arm(index: int) -> _Arm:
    return _arm(Path(REAL_ARMS[index]).stem, robots_folder() / REAL_ARMS[index])


@lru_cache(maxsize=2)
def _made_up_arm(seed: int) -> _Arm:
    """Four links of any primitive, thin ones too, on joints of any kind. The last mimics the first and holds a rod."""
    random, parts = np.random.default_rng([seed, 1]), ['<link name="l0"/>']

    def numbers(low: float, high: float, count: int = 3) -> str:
        return " ".join(f"{value:.4f}" for value in random.uniform(low, high, count))

    kinds = [*random.permutation(["revolute", "prismatic"]), "continuous"]
    for link, kind in enumerate([*kinds, kinds[0]], 1):
        shapes = [
            f'<box size="{numbers(0.002, 0.08, 1)} {numbers(0.02, 0.2, 2)}"/>',
            f'<cylinder radius="{numbers(0.003, 0.05, 1)}" length="{numbers(0.02, 0.25, 1)}"/>',
            f'<sphere radius="{numbers(0.005, 0.06, 1)}"/>',
        ]
        origins = [f'<origin xyz="{numbers(-0.1, 0.1)}" rpy="{numbers(-3, 3)}"/>' for _ in range(3)]
        chosen = zip(origins[1:], random.choice(shapes, 2), strict=True)
        collisions = "".join(f"<collision>{at}<geometry>{shape}</geometry></collision>" for at, shape in chosen)
        axis, end = random.normal(size=3), 0.2 if kind == "prismatic" else 2.5
        mimic = f'<mimic joint="j1" multiplier="{numbers(-1, 1, 1)}" offset="0.05"/>' * (link == 4)
        parts.append(
            f'<link name="l{link}">{collisions}</link><joint name="j{link}" type="{kind}"><parent link="l{link - 1}"/>'
            f'<child link="l{link}"/>{origins[0]}<axis xyz="{" ".join(map(str, axis / np.linalg.norm(axis)))}"/>'
            f'<limit lower="{-end}" upper="{end}" effort="1" velocity="1"/>{mimic}</joint>'
        )
    rod = {"frame": "l4", "cylinder": {"radius": 0.004, "length": 0.15}, "xyz": [0, 0.05, 0.1], "rpy": [0.4, 0.2, 0]}
    with tempfile.TemporaryDirectory() as folder:
        (urdf := Path(folder, "arm.urdf")).write_text(f'<robot name="made_up">{"".join(parts)}</robot>')
        return _arm("made up", urdf, attached=[rod])
