"""One motion's stationarity as a linear program: how nearly can forces at its contacts balance the cost's gradient?

It minimises the largest residual. By Farkas' lemma, when that is above the tolerance the rows' prices are a descent
direction, and the steepest in the 1-norm, which keeps it local.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats
from ..evidence.known import Normals
from ..evidence.motions import Motion
from ..problem.boxes import Boxes
from ..problem.definition import Problem
from .candidates import Balanced, Candidate, Contacts, contact_normals
from .descent import Balance, Weights
from .lp import LinearProgram

_ACCEPTED = 1.1  # times the tolerance: the gap keeps rounding from stalling the search


@dataclass(frozen=True, eq=False)
class Unbalanced:
    """Not yet proved to descend: see `prove_descent`."""

    change: Floats
    prices: Floats


class BalanceProgram:
    """Columns: the weights, their sizes, the residual, the multipliers, the noise, then the contacts' forces.

    Rows: the residuals from above and from below, the weights' prior, then the bounds on sizes and noise.
    """

    def __init__(self, problem: Problem, motion: Motion, balance: Balance, weights: Weights, piece: int) -> None:
        self._motion, self._tolerance, self._weights = motion, balance.tolerance, weights
        # A box's forces stay as columns, so they come first; an inequality's change with its parameters.
        self._constraints = sorted(problem.unknown.values(), key=lambda each: not isinstance(each, Boxes))
        self._prior, self._count = weights.pieces[piece], len(weights.low)
        self._program, self._limits = self._build(balance)
        self._columns: dict[str, dict[int, int]] = {name: {} for name in problem.unknown}
        self._pushing: dict[str, dict[int, int]] = {}  # contact -> column
        self._lasting = self._program.columns

    def _build(self, balance: Balance) -> tuple[LinearProgram, Floats]:
        form, weights, count, prior = balance.form, self._weights, self._count, self._prior
        free, bounds, owners = [form.equalities.matrix], [np.inf] * len(form.equalities), [-1] * len(form.equalities)
        for weight, hessian in enumerate(form.hessians if form.noise else ()):
            low, high = weights.low[weight], weights.high[weight]
            free.append(form.noise * hessian[abs(hessian).sum(axis=1) > 0])
            bounds += [max(abs(low), abs(high))] * free[-1].shape[0]
            owners += [weight if low < high else -1] * free[-1].shape[0]
        signed, own = sparse.vstack(free, format="csr"), len(bounds) + len(form.active)
        forces = sparse.vstack([sparse.hstack([signed, -signed]), _forces(form.active)], format="csr").T
        tied = np.flatnonzero(np.array(owners) >= 0)  # noise that scales with an unknown weight: |noise| <= size
        picks, eye, ones = sparse.eye_array(own, format="csr")[tied], np.eye(count), np.ones((len(form.variables), 1))
        shared = [np.hstack([sign * form.gradients.T, -balance.slack.T, -ones]) for sign in (1, -1)]
        shared += [np.hstack([-prior[:, 1:], np.zeros((len(prior), count + 1))])]
        shared += [np.hstack([-weights.chord[1] * eye, eye, np.zeros((count, 1))])]
        shared += [-np.eye(2 * count + 1)[count + np.array(owners, int)[tied]]] * 2
        rest = sparse.vstack([forces, sparse.csr_array((len(prior) + count, own)), picks, -picks])
        limits = np.concatenate([np.zeros(2 * len(ones)), prior[:, 0], weights.chord[0], np.zeros(2 * len(tied))])
        lower = [weights.low, np.zeros(count), [0.9 * balance.tolerance], -np.array(bounds), np.zeros(len(form.active))]
        upper = [weights.high, np.full(count + 1, np.inf), bounds, np.full(len(form.active), np.inf)]
        cost = 1.0 * (np.arange(2 * count + 1 + own) == 2 * count)
        matrix = sparse.hstack([sparse.csc_array(np.vstack(shared)), rest.tocsc()])
        return LinearProgram(cost, matrix, limits, np.concatenate(lower), np.concatenate(upper)), limits

    def touch(self, contacts: Contacts, candidate: Candidate, widening: float) -> None:
        """Let exactly these contacts push."""
        program = self._program
        program.keep_columns(self._lasting)
        before = {column for forces in self._pushing.values() for column in forces.values() if column < self._lasting}
        for constraint in self._constraints:
            wanted, lasting = contacts[constraint.name].tolist(), isinstance(constraint, Boxes)
            columns = self._columns[constraint.name] if lasting else {}
            if new := [contact for contact in wanted if contact not in columns]:
                block = _forces(contact_normals(self._motion, constraint, np.array(new), candidate, widening))
                block.resize((len(new), len(self._limits)))
                columns |= {contact: program.columns + offset for offset, contact in enumerate(new)}
                program.add_columns(block.T, np.zeros(len(new)), np.zeros(len(new)))
            self._pushing[constraint.name] = {contact: columns[contact] for contact in wanted}
            self._lasting = program.columns if lasting else self._lasting
        now = {column for forces in self._pushing.values() for column in forces.values()}
        program.set_bounds(np.array(sorted(before - now), dtype=np.int64), 0, 0)
        program.set_bounds(np.array(sorted(now - before), dtype=np.int64), 0, np.inf)

    def solve(self, movable: Bools | None = None, weights: Floats | None = None) -> Balanced | Unbalanced:
        """`movable` marks the variables that may change; `weights` fixes the weights."""
        limits, size = self._limits.copy(), len(self._motion.variables)
        if movable is not None:
            limits[np.flatnonzero(np.tile(~movable, 2))] = np.inf
        if weights is not None:
            limits[2 * size : 2 * size + len(self._prior)] = np.inf
        self._program.set_limits(limits)
        ends = (self._weights.low, self._weights.high) if weights is None else (weights, weights)
        self._program.set_bounds(np.arange(self._count), *ends)
        values, prices = self._program.solve()
        if values[2 * self._count] <= _ACCEPTED * self._tolerance:
            support = {
                name: np.array([contact for contact, column in forces.items() if values[column] > 0], np.int64)
                for name, forces in self._pushing.items()
            }
            return Balanced(values[: self._count], support)
        change = prices[size : 2 * size] - prices[:size]
        return Unbalanced(np.where(abs(change) > 1e-13, change, 0), prices[2 * size : 2 * size + len(self._prior)])


def _forces(normals: Normals) -> sparse.csr_array:
    """A row for each force: what it adds to the residuals from above and from below."""
    return sparse.hstack([-normals.matrix - normals.spread, normals.matrix - normals.spread], format="csr")
