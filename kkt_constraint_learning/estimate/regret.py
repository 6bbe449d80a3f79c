"""Regret: how much cheaper a demonstration could have been among given walls.

It is the largest `pull . change - |change|^2 / 2` over the changes that cross no wall. Its dual is the paper's
stationarity residual in the inverse Hessian's norm, plus each contact's force times its gap.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..base.arrays import Floats, Ints
from .responses import Response, Trace

_ROUNDS = 30
_ADDED = 16  # walls of each set, each round
_PRECISION = 1e-4  # as a share of the regret


@dataclass(frozen=True, eq=False)
class Walls:
    """Half-spaces: each sample may move against its normal by no more than its gap."""

    trace: Trace
    samples: Ints
    normals: Floats  # (samples, width)
    gaps: Floats  # (samples,), none negative


@dataclass(frozen=True, eq=False)
class Shortcut:
    """The best change among some walls, and the contacts that stop it."""

    regret: float
    change: Floats  # (modes,)
    owners: Ints  # for each contact, which set of walls
    members: Ints  # and which wall of that set
    forces: Floats
    pushes: Floats  # (contacts, modes)
    gaps: Floats


def known_walls(response: Response) -> list[Walls]:
    """Those of the known inequalities that a change could reach."""
    walls = []
    for trace in response.known:
        gaps = trace.values[:, 0].clip(min=0)
        near = np.flatnonzero(gaps**2 < trace.compliance[:, 0] * (response.pull @ response.pull))
        walls.append(Walls(trace, near, np.ones((len(near), 1)), gaps[near]))
    return walls


def shortcut(response: Response, walls: Sequence[Walls], start: Shortcut | None = None) -> Shortcut:
    """`start` is the answer for the first few sets of `walls`."""
    pull, none = response.pull, np.zeros(0, dtype=int)
    best = start or Shortcut(
        float(pull @ pull) / 2, pull, none, none, np.zeros(0), np.zeros((0, len(pull))), none * 1.0
    )
    for _ in range(_ROUNDS):
        parts = [(best.owners, best.members, best.pushes, best.gaps)]
        shifts: dict[Trace, Floats] = {}
        for owner, each in enumerate(walls):
            if not len(each.samples):
                continue
            if each.trace not in shifts:
                shifts[each.trace] = each.trace.shift(best.change)
            depths = -np.einsum("ij,ij->i", each.normals, shifts[each.trace][each.samples]) - each.gaps
            crossed = np.flatnonzero(depths > 0)
            if len(crossed) > _ADDED:
                crossed = crossed[np.argpartition(-depths[crossed], _ADDED)[:_ADDED]]
            if len(crossed):
                pushes = each.trace.pushes(each.samples[crossed], each.normals[crossed])
                worth = depths[crossed] ** 2 > 2 * _PRECISION * best.regret * np.einsum("ij,ij->i", pushes, pushes)
                if worth.any():
                    parts.append((np.full(len(crossed), owner), crossed, pushes, each.gaps[crossed]))
        if len(parts) == 1:
            break
        owners, members, pushes, gaps = map(np.concatenate, zip(*parts, strict=True))
        forces = _forces(pull, pushes, gaps)
        change, held = pull + forces @ pushes, forces > 0
        regret = float(change @ change / 2 + forces @ gaps)
        if not regret < best.regret:
            break
        best = Shortcut(regret, change, owners[held], members[held], forces[held], pushes[held], gaps[held])
    return best


def _forces(pull: Floats, pushes: Floats, gaps: Floats) -> Floats:
    """The nearest change to `pull` within the walls is a least-distance problem, which is solved as an NNLS."""
    lengths, size = np.sqrt(np.einsum("ij,ij->i", pushes, pushes)) + 1e-300, np.sqrt(pull @ pull)
    matrix = np.vstack([pushes.T, -(gaps + pushes @ pull) / size]) / lengths
    target = np.zeros(len(matrix))
    target[-1] = 1
    try:
        solution, residual = nnls(matrix, target, maxiter=20 * len(gaps))
    except RuntimeError:
        return np.zeros(len(gaps))
    return np.asarray(solution * size / (lengths * max(residual**2, 1e-12)))
