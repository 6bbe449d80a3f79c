"""The proof that a change lowers the cost whatever the weights and the noise. It uses no solver."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..evidence.linearised import Linearised
from ..evidence.motions import Motion
from ..problem.definition import Problem
from .candidates import SLIDING, Direction
from .linear_part import as_rows


@dataclass(frozen=True, eq=False)
class Balance:
    """A motion's stationarity condition, with all that it may be off by."""

    form: Linearised
    tolerance: float  # for each variable, whatever the weights
    slack: Floats  # (weights, variables): for each variable, and each unit of a weight's size


class Weights:
    """The allowed cost weights: a box, and in it a union of polytopes."""

    def __init__(self, problem: Problem) -> None:
        self.low, self.high = np.array([(weight.low, weight.high) for weight in problem.weights]).T
        columns = {weight.name: column for column, weight in enumerate(problem.weights)}
        self.pieces = [as_rows(piece, columns, len(self.low)) for piece in problem.weight_prior]
        self.known = bool((self.low == self.high).all())


def prove_descent(
    changes: Mapping[Motion, Floats], balances: Mapping[Motion, Balance], weights: Weights, piece: int, prices: Floats
) -> Direction | None:
    """The direction, if it keeps the known constraints and descends in the worst case.

    `prices` (>= 0) blend the rows of the weights' polytope into the bound; any values give a valid one.
    """
    moves = {motion: (change, np.zeros(len(change))) for motion, change in changes.items() if change.any()}
    steps, stored = [], []
    for motion, (change, _) in moves.items():
        moved = np.flatnonzero(change)
        rows = motion.rows[motion.variables.rows[moved]]
        steps.append([motion.index, int(rows.min()), int(rows.max())])
        stored.append([motion.index, moved.tolist(), change[moved].tolist()])
    restricted = piece if len(weights.pieces) > 1 else None
    direction = Direction(moves, steps, {"moves": stored, "piece": piece, "prices": prices.tolist()}, restricted)
    blend = np.maximum(prices, 0) @ weights.pieces[piece]
    worst, slopes, doubts = blend[0], blend[1:], np.zeros(len(weights.low))
    for motion, (change, _) in moves.items():
        balance, size = balances[motion], abs(change)
        form = balance.form
        kept = abs(form.equalities.matrix @ change) <= 3 * SLIDING * size.sum()
        if not kept.all() or direction.blocked_by(motion, form.active).any():
            return None
        worst += balance.tolerance * size.sum()
        slopes += form.gradients @ change
        doubts += balance.slack @ size
        if motion.noise:
            doubts += [motion.noise * abs(hessian @ change).sum() for hessian in form.hessians]
    ends = np.array([weights.low, weights.high])
    return direction if moves and worst + (ends * slopes + abs(ends) * doubts).max(axis=0).sum() < 0 else None
