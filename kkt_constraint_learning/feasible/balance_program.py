"""Stationarity as a linear program: how nearly can forces at the contacts balance the cost's gradient?

It minimises the largest residual. By Farkas' lemma, when that is above the tolerance the rows' prices are a descent
direction, and the steepest in the 1-norm, which keeps it local.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats
from ..base.errors import SolverFailure
from ..evidence.known import Normals
from ..evidence.motions import Motion
from ..problem.boxes import Boxes
from ..problem.definition import Problem
from .candidates import Candidate, Contacts, Direction, contact_normals
from .descent import Balance, Weights, prove_descent
from .lp import LinearProgram

_ACCEPTED = 1.1  # times the tolerance: the gap keeps rounding from stalling the search


@dataclass(frozen=True, eq=False)
class Balanced:
    weights: Floats
    support: dict[Motion, Contacts]  # the contacts that push


class BalanceProgram:
    """Columns: the weights, their sizes, the residual, each motion's multipliers and noise, then contact forces.

    Rows: each motion's residuals from above and from below, then the weights' prior, then bounds on sizes and noise.
    """

    def __init__(self, problem: Problem, balances: Mapping[Motion, Balance], weights: Weights, piece: int) -> None:
        self._problem, self._balances, self._weights, self._piece = problem, dict(balances), weights, piece
        starts = np.cumsum([0, *(2 * len(motion.variables) for motion in balances)]).tolist()
        self._first_row, self._prior_row = dict(zip(balances, starts, strict=False)), starts[-1]
        self._count = len(weights.low)
        self._unit = problem.stationarity_tolerance
        self._program, self._limits = self._build()
        self._forces: dict[tuple[Motion, str], dict[int, int]] = {}  # contact -> column
        self._pushing: dict[tuple[Motion, str], dict[int, int]] = {}
        self._lasting = self._program.columns

    def _build(self) -> tuple[LinearProgram, Floats]:
        weights, count, prior = self._weights, self._count, self._weights.pieces[self._piece]
        low, high, eye = weights.low, weights.high, np.eye(count)
        # |weight| lies below its chord between the ends of the range.
        slope = np.divide(abs(high) - abs(low), high - low, out=np.zeros(count), where=high > low)
        size_rows = np.hstack([-slope * eye, eye, np.zeros((count, 1))])
        shared: list[Any] = []
        own, lower, upper = [], [low, np.zeros(count), [0.9 * self._unit]], [high, np.full(count + 1, np.inf)]
        noisy = []  # for each noise column, its weight and its bound for a unit of that weight
        for motion, balance in self._balances.items():
            form, residual = balance.form, np.full((len(motion.variables), 1), -balance.tolerance / self._unit)
            shared += [np.hstack([sign * form.gradients.T, -balance.slack.T, residual]) for sign in (1, -1)]
            free = [form.equalities.matrix]
            bounds, owners = [np.full(len(form.equalities), np.inf)], [np.full(len(form.equalities), -1)]
            for weight, hessian in enumerate(form.hessians if motion.noise else ()):
                free.append(motion.noise * hessian[abs(hessian).sum(axis=1) > 0])
                bounds.append(np.full(free[-1].shape[0], max(abs(low[weight]), abs(high[weight]))))
                owners.append(np.full(free[-1].shape[0], weight if low[weight] < high[weight] else -1))
            signed = sparse.vstack(free).T
            own.append(sparse.hstack([sparse.vstack([signed, -signed]), _force_columns(form.active)]))
            lower += [-np.concatenate(bounds), np.zeros(len(form.active))]
            upper += [*bounds, np.full(len(form.active), np.inf)]
            noisy += [*owners, np.full(len(form.active), -1)]
        owner = np.concatenate(noisy)
        tied = np.flatnonzero(owner >= 0)  # noise that scales with an unknown weight: |noise| <= size
        picks = sparse.eye_array(len(owner), format="csr")[tied]
        shared += [np.hstack([-prior[:, 1:], np.zeros((len(prior), count + 1))]), size_rows]
        shared += [-np.eye(2 * count + 1)[count + owner[tied]]] * 2
        between = sparse.csr_array((len(prior) + count, len(owner)))
        matrix = sparse.hstack([np.vstack(shared), sparse.vstack([sparse.block_diag(own), between, picks, -picks])])
        limits = [np.zeros(self._prior_row), prior[:, 0], abs(low) - slope * low, np.zeros(2 * len(tied))]
        cost = np.zeros(matrix.shape[1])
        cost[2 * count] = 1
        every = np.concatenate(limits)
        return LinearProgram(cost, matrix, every, np.concatenate(lower), np.concatenate(upper)), every

    def touch(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> None:
        """Let exactly these contacts push. A box's forces stay as columns; an inequality's change with it."""
        program = self._program
        program.keep_columns(self._lasting)
        off = [column for forces in self._pushing.values() for column in forces.values() if column < self._lasting]
        self._pushing = {}
        for constraint in sorted(self._problem.unknown.values(), key=lambda each: not isinstance(each, Boxes)):
            lasting, blocks, next_column = isinstance(constraint, Boxes), [], program.columns
            for motion in self._balances:
                key, wanted = (motion, constraint.name), contacts[motion][constraint.name].tolist()
                forces = self._forces.setdefault(key, {}) if lasting else {}
                if new := [contact for contact in wanted if contact not in forces]:
                    block = _force_columns(contact_normals(motion, constraint, np.array(new), candidate, widening))
                    rows = block.indices + self._first_row[motion]
                    blocks.append(sparse.csc_array((block.data, rows, block.indptr), (len(self._limits), len(new))))
                    forces |= dict(zip(new, range(next_column, next_column + len(new)), strict=True))
                    next_column += len(new)
                self._pushing[key] = {contact: forces[contact] for contact in wanted}
            if blocks:
                added = np.zeros(next_column - program.columns)
                program.add_columns(sparse.hstack(blocks) if len(blocks) > 1 else blocks[0], added, added)
            if lasting:
                self._lasting = program.columns
        on = [column for forces in self._pushing.values() for column in forces.values()]
        program.set_bounds(np.array(sorted(set(off) - set(on)), dtype=np.int64), 0, 0)
        program.set_bounds(np.array(sorted(on), dtype=np.int64), 0, np.inf)

    def _allow(self, movable: Mapping[Motion, Bools]) -> None:
        limits = self._limits.copy()
        for motion, mask in movable.items():
            limits[self._first_row[motion] + np.flatnonzero(np.tile(~mask, 2))] = np.inf
        self._program.set_limits(limits)

    def solve(self, movable: Mapping[Motion, Bools]) -> Direction | Balanced:
        """`movable` marks the variables that may change, for the motions where that is not all of them."""
        self._allow(movable)
        values, prices = self._program.solve()
        if values[2 * self._count] <= _ACCEPTED * self._unit:
            support: dict[Motion, Contacts] = {motion: {} for motion in self._balances}
            for (motion, name), forces in self._pushing.items():
                support[motion][name] = np.array([c for c, column in forces.items() if values[column] > 0], np.int64)
            return Balanced(values[: self._count], support)
        changes = {}
        for motion, first in self._first_row.items():
            above, below = prices[first : first + 2 * len(motion.variables)].reshape(2, -1)
            changes[motion] = np.where(abs(below - above) > 1e-13, below - above, 0)
        prior = prices[self._prior_row : self._prior_row + len(self._weights.pieces[self._piece])]
        direction = prove_descent(changes, self._balances, self._weights, self._piece, prior)
        if direction is None:
            raise SolverFailure("a descent direction does not survive checking")
        return direction

    def extreme_weights(self, movable: Mapping[Motion, Bools], goals: Sequence[float]) -> Floats:
        """The weights that balance the motions and maximise goals @ weights. Leaves the program fit only for this."""
        self._allow(movable)
        self._program.set_cost(np.concatenate([-np.array(goals), np.zeros(self._count + 1)]))
        self._program.set_bounds(np.array([2 * self._count]), 0, _ACCEPTED * self._unit)
        return self._program.solve()[0][: self._count]


def _force_columns(normals: Normals) -> sparse.csc_array:
    return sparse.hstack([-normals.matrix - normals.spread, normals.matrix - normals.spread], format="csr").T
