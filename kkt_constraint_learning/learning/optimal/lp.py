"""A linear program that stays alive between solves, and whose answers are rechecked."""

from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from ...arrays import Floats, Ints
from ...errors import SolverFailure

_PRIMAL, _DUAL = 4, 1  # HiGHS's numbers for the two simplex methods
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 200_000,
}


Entries = tuple[Ints, Ints, Floats]  # the rows, columns and values of a matrix's nonzeros


def entries_of(matrix: Any, row: int = 0, column: int = 0, factor: float = 1.0) -> Entries:
    """With the first entry moved to (row, column). For small blocks this is far quicker than SciPy's stacking."""
    if isinstance(matrix, tuple):
        rows, columns, values = matrix
    elif isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    else:
        packed = matrix.tocsr()
        rows, columns, values = (
            np.repeat(np.arange(packed.shape[0]), np.diff(packed.indptr)),
            packed.indices,
            packed.data,
        )
    return rows + row, columns + column, values * factor


def joined(blocks: Sequence[Entries]) -> Entries:
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    return rows, columns, values


class LinearProgram:
    """Minimise cost @ x, with matrix @ x <= limits and lower <= x <= upper.

    Callers pose only programs that have an optimum, so "infeasible" is never believed: it is a failure like any other.
    """

    def __init__(self, cost: Floats, matrix: Any, limits: Floats, lower: Floats, upper: Floats) -> None:
        self._highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._limits = np.array(limits, dtype=float)
        self._lower = self._upper = np.zeros(0)
        self._entries: Entries = (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))  # sorted by column
        none = np.zeros(0, np.int32)
        self._highs.addRows(len(limits), np.full(len(limits), -np.inf), self._limits, 0, none, none, np.zeros(0))
        self.add_columns(matrix, lower, upper, cost)

    @property
    def columns(self) -> int:
        return len(self._lower)

    def add_columns(self, matrix: Any, lower: Floats, upper: Floats, cost: Floats | None = None) -> None:
        """`matrix` is dense, sparse or Entries; rows that it lacks are zero."""
        rows, columns, values = entries_of(matrix)
        order, count = np.argsort(columns, kind="stable"), len(lower)
        starts = np.searchsorted(columns[order], np.arange(count)).astype(np.int32)
        cost = np.zeros(count) if cost is None else cost
        self._highs.addCols(count, cost, lower, upper, len(order), starts, rows[order].astype(np.int32), values[order])
        self._entries = joined([self._entries, (rows[order], columns[order] + self.columns, values[order])])
        self._lower, self._upper = np.concatenate([self._lower, lower]), np.concatenate([self._upper, upper])

    def keep_columns(self, count: int) -> None:
        if count < self.columns:
            self._highs.deleteCols(self.columns - count, np.arange(count, self.columns, dtype=np.int32))
            rows, columns, values = self._entries
            kept = np.searchsorted(columns, count)
            self._entries = rows[:kept], columns[:kept], values[:kept]
            self._lower, self._upper = self._lower[:count], self._upper[:count]

    def set_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), self._lower[columns], self._upper[columns])

    def set_limits(self, limits: Floats) -> None:
        changed = np.flatnonzero(limits != self._limits).astype(np.int32)
        self._limits[changed] = limits[changed]
        self._highs.changeRowsBounds(len(changed), changed, np.full(len(changed), -np.inf), limits[changed])

    def set_cost(self, cost: Floats) -> None:
        """For the first len(cost) columns."""
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        """Columns that were added since start at their lower bounds. A poor basis costs only time."""
        known = basis.col_status
        basis.col_status = known + [highspy.HighsBasisStatus.kLower] * (self.columns - len(known))
        self._highs.setBasis(basis)

    def solve(self) -> tuple[Floats, Floats]:
        """An optimum, and each row's price (>= 0). The optimum is checked to be feasible; prices are the caller's."""
        for strategy in (_PRIMAL, _DUAL):
            self._highs.setOptionValue("simplex_strategy", strategy)
            answer = self._run()
            if answer is not None and self._holds(*answer):
                return answer
            self._highs.clearSolver()  # a stale basis is the usual cause
        raise SolverFailure("the linear-program solver gave no answer that survives checking")

    def _run(self) -> tuple[Floats, Floats] | None:
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.maximum(-np.array(solution.row_dual), 0)

    def _holds(self, x: Floats, prices: Floats) -> bool:
        if x.shape != self._lower.shape or prices.shape != self._limits.shape or not np.isfinite(prices).all():
            return False
        rows, columns, values = self._entries
        terms = values * np.clip(x, self._lower, self._upper)[columns]
        excess = np.bincount(rows, terms, len(self._limits)) - self._limits
        return bool((excess <= 1e-7 + 1e-11 * abs(x).max(initial=0)).all())
