"""Regret: how much cheaper a demonstration could have been among given walls.

It is the largest `pull . change - |change|^2 / 2` over the changes that cross no wall. Its dual is the paper's
stationarity residual in the inverse Hessian's norm, plus each contact's force times its gap.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import nnls

from .....arrays import Floats, Ints
from .....errors import SolverFailure
from .finite import require_finite
from .responses import Response, Trace

_ROUNDS = 30
_ADDED = 16  # walls of each set, each round
_PRECISION = 1e-3  # as a share of the regret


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
    _shifts: dict[Trace, Floats] = field(default_factory=dict)

    def shift(self, trace: Trace) -> Floats:
        if trace not in self._shifts:
            self._shifts[trace] = trace.shift(self.change)
        return self._shifts[trace]

    @cached_property
    def held(self) -> Floats:
        """(modes, contacts): orthonormal changes that the contacts block."""
        return np.linalg.qr(self.pushes.T)[0]


def known_walls(response: Response) -> list[Walls]:
    """Those of the known inequalities that a change could reach."""
    walls = []
    for trace in response.known:
        gaps = trace.values[:, 0].clip(min=0)
        near = np.flatnonzero(gaps**2 < trace.compliance[:, 0] * (response.pull @ response.pull))
        walls.append(Walls(trace, near, np.ones((len(near), 1)), gaps[near]))
    return walls


def shortcut(response: Response, walls: Sequence[Walls], start: Shortcut | None = None) -> Shortcut:
    """`start`, if given, is the answer without the last set of `walls`."""
    pull, none = response.pull, np.zeros(0, dtype=int)
    best = start or Shortcut(float(pull @ pull) / 2, pull, none, none, none * 1.0, np.zeros((0, len(pull))), none * 1.0)
    crossed = _crossed(walls, best, range(len(walls) - 1 if start else 0, len(walls)))
    for _ in range(_ROUNDS):
        if not crossed:
            break
        parts = zip((best.owners, best.members, best.pushes, best.gaps), *crossed.values(), strict=True)
        owners, members, pushes, gaps = map(np.concatenate, parts)
        forces = _forces(pull, pushes, gaps)
        change, held = pull + forces @ pushes, forces > 0
        regret = float(change @ change / 2 + forces @ gaps)
        require_finite(regret, "a demonstration's regret")
        if regret >= best.regret:
            break
        best = Shortcut(regret, change, owners[held], members[held], forces[held], pushes[held], gaps[held])
        rest = [owner for owner in range(len(walls)) if owner not in crossed]
        crossed = _crossed(walls, best, crossed) or _crossed(walls, best, rest)
    return best


def _crossed(walls: Sequence[Walls], best: Shortcut, owners: Iterable[int]) -> dict[int, tuple[Any, ...]]:
    """By set, the walls that the change crosses furthest, as owners, members, pushes and gaps."""
    found: dict[int, tuple[Any, ...]] = {}
    for owner in owners:
        each = walls[owner]
        if not len(each.samples):
            continue
        excess = np.einsum("ij,ij->i", each.normals, best.shift(each.trace).take(each.samples, axis=0)) + each.gaps
        members = (excess < 0).nonzero()[0]
        if len(members) > _ADDED:
            members = members[excess[members].argpartition(_ADDED)[:_ADDED]]
        if len(members):
            pushes = each.trace.pushes(each.samples[members], each.normals[members])
            softness = np.einsum("ij,ij->i", pushes, pushes)
            if (excess[members] ** 2 > 2 * _PRECISION * best.regret * softness).any():
                found[owner] = (np.full(len(members), owner), members, pushes, each.gaps[members])
    return found


def _forces(pull: Floats, pushes: Floats, gaps: Floats) -> Floats:
    """The nearest change to `pull` within the walls is a least-distance problem, which is solved as an NNLS."""
    lengths, size = np.sqrt(np.einsum("ij,ij->i", pushes, pushes)) + 1e-300, np.sqrt(pull @ pull)
    matrix = np.vstack([pushes.T, -(gaps + pushes @ pull) / size]) / lengths
    target = np.zeros(len(matrix))
    target[-1] = 1
    try:
        solution, residual = nnls(matrix, target, maxiter=20 * len(gaps))
    except RuntimeError as error:
        raise SolverFailure("the contacts' forces could not be computed") from error
    return np.asarray(solution * size / (lengths * max(residual**2, 1e-12)))
