"""Where each take could have been cheaper: a bundle of paths between it and the cheapest one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....arrays import Floats
from ....recordings.demonstration import Demonstration
from ..cheaper import PATHS, bundles_of
from ..paths import at_rows
from . import constants
from .cost import PathCost
from .voxels import Surface, Voxels


@dataclass(frozen=True, eq=False)
class Move:
    """A stretch of a take that leads from one place to another."""

    take: int
    path: Floats


@dataclass(frozen=True, eq=False)
class Bundle:
    """The voxels that a move's cheaper paths pass through, and which of the paths do."""

    take: int
    voxels: NDArray[np.intp]
    paths: NDArray[np.uint32]


def moves_of(takes: Sequence[Demonstration]) -> list[Move]:
    """A pause or a turn for home is a goal, not a detour, so takes are cut there."""
    moves = []
    for index, take in enumerate(takes):
        for rows in () if take.free_space else take.observed():
            states = take.states[rows]
            pieces = [states] if take.times is None else _between_pauses(states, take.times[rows])
            moves += [Move(index, path) for piece in pieces for path in _one_way(piece)]
    chosen = np.linspace(0, len(moves) - 1, min(len(moves), constants.MOST_MOVES)).round().astype(int)
    return [moves[index] for index in chosen]


def _between_pauses(states: Floats, times: Floats) -> list[Floats]:
    later = np.searchsorted(times, times + constants.PAUSE_SECONDS).clip(max=len(times) - 1)
    still = np.linalg.norm(states[later] - states, axis=1) < constants.PAUSE_DRIFT
    return np.split(states, np.flatnonzero(still[1:] & ~still[:-1]) + 1)


def _one_way(states: Floats) -> list[Floats]:
    if len(states) < 3 or np.linalg.norm(np.ptp(states, axis=0)) < constants.SHORTEST_MOVE:
        return []
    away = np.linalg.norm(states - states[0], axis=1) + np.linalg.norm(states - states[-1], axis=1)
    turn = int(away.argmax())
    if away[turn] > constants.LONGEST_DETOUR * away[0] and 0 < turn < len(states) - 1:
        return _one_way(states[: turn + 1]) + _one_way(states[turn:])
    return [states[np.unique(np.linspace(0, len(states) - 1, constants.MOST_ROWS).round().astype(int))]]


def fitted_cost(costs: Sequence[PathCost], moves: Sequence[Move]) -> PathCost:
    """The cost under which the more direct moves have least to gain. The others went round something."""

    def regret(cost: PathCost) -> float:
        savings = [cost.descent(cost.evenly(move.path, constants.PATH_ROWS))[1] for move in moves]
        return float(np.quantile(savings, constants.DIRECT_SHARE))

    return min(costs, key=regret) if moves else costs[0]


def cheaper_paths(cost: PathCost, moves: Sequence[Move]) -> list[Floats]:
    """For each move, (PATHS, rows, states): part of the way to the cheapest path, with scatter like the takes' own."""
    if not moves:
        return []
    paths = [cost.evenly(move.path, constants.PATH_ROWS) for move in moves]
    return bundles_of(paths, [cost.to_cheapest(path) for path in paths])


def bundle_of(take: int, paths: Floats, surface: Surface, voxels: Voxels) -> Bundle:
    places = np.linspace(0, paths.shape[1] - 1, constants.SWEPT_ROWS)
    states = np.vstack([at_rows(path, places) for path in paths])
    grid = voxels.mark(surface, states, np.repeat(np.uint32(1) << np.arange(PATHS, dtype=np.uint32), len(places)))
    crossed = np.flatnonzero(grid != 0)
    return Bundle(take, crossed, grid[crossed])
