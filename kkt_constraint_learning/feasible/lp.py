"""A linear program that stays alive between solves, and whose answers are rechecked."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints
from ..base.errors import SolverFailure

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 200_000,
}


class LinearProgram:
    """Minimise cost @ x, with matrix @ x <= limits and lower <= x <= upper.

    Callers pose only programs that have an optimum, so "infeasible" is never believed: it is a failure like any other.
    """

    def __init__(self, cost: Floats, matrix: Any, limits: Floats, lower: Floats, upper: Floats) -> None:
        self._highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._limits = np.array(limits, dtype=float)
        self._matrix = sparse.csc_array((len(limits), 0))
        self._lower = self._upper = np.zeros(0)
        none = np.zeros(0, np.int32)
        self._highs.addRows(len(limits), np.full(len(limits), -np.inf), self._limits, 0, none, none, np.zeros(0))
        self.add_columns(matrix, lower, upper, cost)

    @property
    def columns(self) -> int:
        return len(self._lower)

    def add_columns(self, matrix: Any, lower: Floats, upper: Floats, cost: Floats | None = None) -> None:
        block, count = sparse.csc_array(matrix), len(lower)
        block.eliminate_zeros()
        starts, rows = block.indptr[:-1].astype(np.int32), block.indices.astype(np.int32)
        cost = np.zeros(count) if cost is None else cost
        self._highs.addCols(count, cost, lower, upper, block.nnz, starts, rows, block.data)
        self._matrix = sparse.hstack([self._matrix, block], format="csc") if self.columns else block
        self._lower, self._upper = np.concatenate([self._lower, lower]), np.concatenate([self._upper, upper])

    def keep_columns(self, count: int) -> None:
        if count < self.columns:
            self._highs.deleteCols(self.columns - count, np.arange(count, self.columns, dtype=np.int32))
            self._matrix, self._lower, self._upper = self._matrix[:, :count], self._lower[:count], self._upper[:count]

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

    def solve(self) -> tuple[Floats, Floats]:
        """An optimum, and each row's price (>= 0). The optimum is checked to be feasible; prices are the caller's."""
        for _ in range(2):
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
        excess = self._matrix @ np.clip(x, self._lower, self._upper) - self._limits
        return bool((excess <= 1e-7 + 1e-11 * abs(x).max(initial=0)).all())
