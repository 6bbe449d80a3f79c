"""The proof that a change lowers the cost whatever the weights and the noise. It uses no solver."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from ....problem.definition import Problem
from ...evidence.linearised import Linearised
from ...evidence.motions import Motion
from ..candidates import SLIDING, Direction
from ..master.linear_part import as_rows, is_empty


class Weights:
    """The allowed cost weights: a box, and in it a union of polytopes."""

    def __init__(self, problem: Problem) -> None:
        low, high = self.low, self.high = np.array([(weight.low, weight.high) for weight in problem.weights]).T
        columns = {weight.name: column for column, weight in enumerate(problem.weights)}
        pieces = (as_rows(piece, columns, len(low)) for piece in problem.weight_prior)
        self.pieces = [rows for rows in pieces if not is_empty(rows, np.array([low, high]))]
        if not self.pieces:
            raise InputError("weight_prior: no weights in their ranges meet it; widen the ranges or correct the prior")
        self.known = bool((low == high).all())
        # Over its range, |weight| <= chord[0] + chord[1] * weight, with equality unless it can change sign.
        slope = np.divide(abs(high) - abs(low), high - low, out=np.zeros(len(low)), where=high > low)
        self.chord = np.array([abs(low) - slope * low, slope])


@dataclass(frozen=True, eq=False)
class Balance:
    """A motion's stationarity condition, with all that it may be off by."""

    form: Linearised
    tolerance: float  # for each variable, whatever the weights
    slack: Floats  # (weights, variables): for each variable, and each unit of a weight's size

    def worst_case(self, change: Floats, weights: Weights) -> Floats:
        """[c0, c1, ...]: the change raises the optimum's cost by at most c0 + c1 w1 + ..., to first order."""
        form, doubts = self.form, self.slack @ abs(change)
        if form.noise:
            doubts += [form.noise * abs(hessian @ change).sum() for hessian in form.hessians]
        constant = self.tolerance * abs(change).sum() + doubts @ weights.chord[0]
        return np.append(constant, form.gradients @ change + doubts * weights.chord[1])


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
    bound = np.maximum(prices, 0) @ weights.pieces[piece]
    for motion, (change, _) in moves.items():
        form = balances[motion].form
        kept = abs(form.equalities.matrix @ change) <= 3 * SLIDING * abs(change).sum()
        if not kept.all() or direction.blocked_by(motion, form.active).any():
            return None
        bound += balances[motion].worst_case(change, weights)
    worst = bound[0] + np.maximum(bound[1:] * weights.low, bound[1:] * weights.high).sum()
    return direction if moves and worst < 0 else None
