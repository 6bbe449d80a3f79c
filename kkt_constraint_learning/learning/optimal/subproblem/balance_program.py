"""One motion's stationarity as a linear program: how nearly can forces at its contacts balance the cost's gradient?

It minimises the largest residual. By Farkas' lemma, when that is above the tolerance the rows' prices are a descent
direction, and the steepest in the 1-norm, which keeps it local.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....problem.constraints.boxes import Boxes
from ....problem.definition import Problem
from ...evidence.known import Normals
from ...evidence.motions import Motion
from ..candidates import Balanced, Candidate, Contacts, contact_normals
from ..lp import Entries, LinearProgram, entries_of, joined
from .descent import Balance, Weights

_BATCH = 100  # contacts whose normals are dense at once
_ACCEPTED = 1.1  # times the tolerance: the gap keeps rounding from stalling the search
_ENOUGH = 0.9  # times the tolerance: the solver stops here, since a smaller residual would say no more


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
        self._whole = False  # whether the last solve was of the whole motion
        self._basis: Any = None  # of that solve, while others of a few rows lead far away from it

    def _build(self, balance: Balance) -> tuple[LinearProgram, Floats]:
        form, weights, count, prior = balance.form, self._weights, self._count, self._prior
        size, eye = len(form.variables), np.eye(count)
        blocks = [
            entries_of(np.hstack([sign * form.gradients.T, -balance.slack.T, -np.ones((size, 1))]), row)
            for sign, row in ((1, 0), (-1, size))
        ]
        blocks.append(entries_of(-prior[:, 1:], 2 * size))
        blocks.append(entries_of(np.hstack([-weights.chord[1] * eye, eye]), 2 * size + len(prior)))
        limits = [*[0.0] * (2 * size), *prior[:, 0], *weights.chord[0]]
        lower, upper = (
            [*weights.low, *[0.0] * count, _ENOUGH * balance.tolerance],
            [*weights.high, *[np.inf] * (count + 1)],
        )

        def add_free(normals: Any, factor: float, bound: float) -> Ints:
            rows, variables, values = entries_of(normals, factor=factor)
            used, columns = np.unique(rows, return_inverse=True)
            blocks.extend((variables + row, columns + len(lower), sign * values) for sign, row in ((1, 0), (-1, size)))
            lower.extend([-bound] * len(used))
            upper.extend([bound] * len(used))
            return np.arange(len(lower) - len(used), len(lower))

        add_free(form.equalities.matrix, 1, np.inf)
        for weight, hessian in enumerate(form.hessians if form.noise else ()):
            columns = add_free(hessian, form.noise, max(abs(weights.low[weight]), abs(weights.high[weight])))
            for sign in (1, -1) if weights.low[weight] < weights.high[weight] else ():  # |noise| <= the weight's size
                rows, ones = len(limits) + np.arange(len(columns)), np.ones(len(columns))
                blocks += [(rows, columns, sign * ones), (rows, np.full(len(columns), count + weight), -ones)]
                limits += [0.0] * len(columns)
        if len(form.active):
            blocks.append(entries_of(_forces(form.active), column=len(lower)))
        lower, upper = lower + [0.0] * len(form.active), upper + [np.inf] * len(form.active)
        cost = 1.0 * (np.arange(len(lower)) == 2 * count)
        return LinearProgram(cost, joined(blocks), np.array(limits), np.array(lower), np.array(upper)), np.array(limits)

    def touch(self, contacts: Contacts, candidate: Candidate, widening: float) -> None:
        """Let exactly these contacts push."""
        program = self._program
        program.keep_columns(self._lasting)
        before = {column for forces in self._pushing.values() for column in forces.values() if column < self._lasting}
        for constraint in self._constraints:
            wanted, lasting = contacts[constraint.name].tolist(), isinstance(constraint, Boxes)
            columns = self._columns[constraint.name] if lasting else {}
            missing = [contact for contact in wanted if contact not in columns]
            for new in (missing[start : start + _BATCH] for start in range(0, len(missing), _BATCH)):
                block = _forces(contact_normals(self._motion, constraint, np.array(new), candidate, widening))
                columns |= {contact: program.columns + offset for offset, contact in enumerate(new)}
                program.add_columns(block, np.zeros(len(new)), np.zeros(len(new)))
            self._pushing[constraint.name] = {contact: columns[contact] for contact in wanted}
            self._lasting = program.columns if lasting else self._lasting
        now = {column for forces in self._pushing.values() for column in forces.values()}
        program.set_bounds(np.array(sorted(before - now), dtype=np.int64), 0, 0)
        program.set_bounds(np.array(sorted(now - before), dtype=np.int64), 0, np.inf)

    def solve(self, movable: Bools | None = None, weights: Floats | None = None) -> Balanced | Unbalanced:
        """`movable` marks the variables that may change; `weights` fixes the weights."""
        if movable is None and self._basis:
            self._program.start_from(self._basis)
            self._basis = None
        elif movable is not None and self._whole and self._program.columns == self._lasting:
            self._basis = self._program.basis()
        self._whole = movable is None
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


def _forces(normals: Normals) -> Entries:
    """A column for each force: what it adds to the residuals from above and from below."""
    forces, rows, values = joined([
        entries_of(-normals.matrix - normals.spread),
        entries_of(normals.matrix - normals.spread, column=normals.matrix.shape[1]),
    ])  # fmt: skip
    return rows, forces, values
