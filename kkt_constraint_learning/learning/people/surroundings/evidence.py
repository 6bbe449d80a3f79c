"""What each take shows, on one grid: where the arm was, and where it would have been on a cheaper path."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....arrays import Bools, Floats
from ....budget import Budget
from ....problem.constraints.surroundings import Surroundings
from ....problem.definition import Problem
from ....problem.expressions.program import Program
from ....problem.robot.body import Body
from ....recordings.demonstration import Demonstration
from ..paths import at_rows
from . import constants
from .cost import Hand, PathCost, end_effectors
from .detours import Bundle, bundle_of, cheaper_paths, fitted_cost, moves_of
from .voxels import Surface, Voxels


@dataclass(frozen=True, eq=False)
class Evidence:
    min_size: float
    voxels: Voxels
    surface: Surface
    cost: PathCost
    states: Sequence[Floats]  # of each take, about a voxel apart
    visited: Sequence[NDArray[np.int32]]  # the voxels of each take
    bundles: Sequence[Bundle]

    def swept(self, takes: Iterable[int]) -> Bools:
        flags = np.zeros(self.voxels.count, bool)
        for take in takes:
            flags[self.visited[take]] = True
        return flags


def collect(problem: Problem, constraint: Surroundings, body: Body, budget: Budget) -> Evidence:
    takes, coarse = problem.demonstrations, Surface.of(body, constants.PITCHES[1])
    low, high = body.reach()
    pitch = float(np.clip(constants.PITCH * (high - low).max() / constants.REACH, *constants.PITCHES))
    stretches = [_spaced(take, coarse, pitch) for take in takes]
    states = [np.vstack([take.states[:0], *own]) for take, own in zip(takes, stretches, strict=True)]
    voxels = _voxels_round(np.vstack(states), coarse, pitch, constraint.floor)
    surface, inside = Surface.of(body, 0.6 * voxels.pitch), Surface.inside(body, voxels.pitch / 2)
    visited = []
    for index in budget.each("tracing the takes", range(len(takes)), 0, 0.35):
        budget.check()
        # A moving solid covers what it starts on, and what its surface passes through.
        starts = np.array([stretch[0] for stretch in stretches[index]]).reshape(-1, states[index].shape[1])
        marks = voxels.mark(surface, states[index]) | voxels.mark(inside, starts)
        visited.append(np.flatnonzero(marks != 0).astype(np.int32))
    moves = moves_of(takes)
    cost = fitted_cost(_costs(problem, body), moves)
    bundles, sparse = [], Surface.of(body, 1.3 * voxels.pitch)
    cheaper = list(zip(moves, cheaper_paths(cost, moves), strict=True))
    for move, paths in budget.each("finding cheaper paths", cheaper, 0.45, 1):
        budget.check()
        bundles.append(bundle_of(move.take, paths, sparse, voxels))
    return Evidence(constraint.min_size or constants.DEFAULT_MIN_SIZE, voxels, surface, cost, states, visited, bundles)


def _spaced(take: Demonstration, surface: Surface, pitch: float) -> list[Floats]:
    """The observed stretches, with rows between which no point of the body moves much over a voxel."""
    stretches = []
    for rows in take.observed():
        states = take.states[rows]
        poses, steps = surface.body.poses(states), np.zeros(len(states) - 1)
        for part, points in surface.parts():
            ends = points[:, np.r_[points.argmin(axis=1), points.argmax(axis=1)]]
            moved = np.diff(poses[:, part, :, :3] @ ends + poses[:, part, :, 3:], axis=0)
            steps = np.maximum(steps, np.linalg.norm(moved, axis=1).max(axis=1))
        lengths = np.r_[0, steps.cumsum()]
        even = np.linspace(0, lengths[-1], int(lengths[-1] / pitch) + 2)
        stretches.append(at_rows(states, np.interp(even, lengths, np.arange(len(states)))))
    return stretches


def _voxels_round(states: Floats, surface: Surface, pitch: float, floor: float | None) -> Voxels:
    """With no floor stated, things are taken to stand at the robot's root, or as low as the arm went."""
    poses = surface.body.poses(states)
    radii = [(part, np.linalg.norm(points, axis=0).max()) for part, points in surface.parts()]
    low = np.min([poses[:, part, :, 3].min(axis=0) - radius for part, radius in radii], axis=0)
    high = np.max([poses[:, part, :, 3].max(axis=0) + radius for part, radius in radii], axis=0)
    if floor is None:
        heights = [
            (poses[:, part, 2, :3] @ points).min(axis=1) + poses[:, part, 2, 3] for part, points in surface.parts()
        ]
        floor = min(0.0, np.min(heights))
    low, high = low - constants.MARGIN, high + constants.MARGIN
    low[2] = floor
    pitch = max(pitch, float(np.prod(high - low) / constants.MOST_VOXELS) ** (1 / 3))
    low[2] -= constants.LAYERS_BELOW * pitch
    return Voxels(low, pitch, tuple(int(side) + 1 for side in (high - low) / pitch))


def _costs(problem: Problem, body: Body) -> list[PathCost]:
    """The costs to choose among: those that the problem file allows."""
    terms = problem.tasks[0].cost if problem.document.get("cost") else ()
    frames = [term.hand for term in terms if term.hand]
    hands = tuple(_hand_at(frame, problem, body) for frame in frames) or end_effectors(body)
    shares = constants.HAND_SHARES
    if terms and not frames:
        shares = shares[:1]
    elif frames and len(frames) == len(terms):
        shares = shares[-1:]
    return [PathCost(body, hands, share) for share in shares]


def _hand_at(frame: str, problem: Problem, body: Body) -> Hand:
    """The moving part in which the frame stays most nearly still, and its place there."""
    states = np.random.default_rng(0).normal(size=(8, len(problem.system.states)))
    places = Program(problem.system.pose(frame).position, problem.system.states)(states)
    poses = body.poses(states)
    local = np.einsum("npji,npj->npi", poses[..., :3], places[:, None] - poses[..., 3])
    part = int(np.ptp(local, axis=0).sum(axis=1).argmin())
    return Hand(part, local[0, part])
