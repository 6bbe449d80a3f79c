"""Linear conditions on real parameters, switched on by literals and checked after each SAT solution."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....arrays import Floats
from ....errors import SolverFailure
from ....problem.constraints.priors import Linear, Prior
from ..lp import LinearProgram
from .formula import TRUE, Formula

_TOLERANCE = 1e-8  # of the parameters' ranges
_ROWS_A_ROUND = 8  # of the broken ones, the worst join the program, which so stays small


def as_rows(conditions: Sequence[Linear], columns: Mapping[str, int], width: int) -> Floats:
    """A row [c0, c1, ...] means c0 + c1 x1 + ... >= 0."""
    rows = np.zeros((len(conditions), 1 + width))
    for row, condition in zip(rows, conditions, strict=True):
        row[0] = condition.constant
        for name, coefficient in condition.coefficients.items():
            row[1 + columns[name]] += coefficient
    return rows


def scaled(rows: Floats, bounds: Floats) -> Floats:
    """The rows over parameters that run from -1 to 1, with unit normals."""
    middle, half = bounds.mean(axis=0), (bounds[1] - bounds[0]) / 2
    result = np.column_stack([rows[:, 0] + rows[:, 1:] @ middle, rows[:, 1:] * half])
    lengths = np.linalg.norm(result[:, 1:], axis=1)
    return np.asarray(result / np.maximum(lengths, 1e-3 * abs(result[:, 0]) + 1e-6)[:, None])


def deepest_point(rows: Floats, objective: Floats | None = None) -> tuple[Floats, float, Floats]:
    """For scaled rows: the point whose least margin is largest, that margin, and the rows' prices.

    With an objective, and a margin that is not negative, the point maximises the objective instead.
    """
    width = rows.shape[1] - 1
    matrix = np.column_stack([-rows[:, 1:], np.ones(len(rows))])
    cost, lower = np.append(np.zeros(width), -1), np.append(np.full(width, -1.0), -np.inf)
    program = LinearProgram(cost, matrix, rows[:, 0], lower, np.ones(width + 1))
    solution, prices = program.solve()
    margin = float(solution[-1])
    if objective is not None and objective.any() and margin >= -_TOLERANCE:
        program.set_cost(np.append(-objective / abs(objective).max(), 0))
        program.set_bounds(np.array([width]), min(margin, _TOLERANCE) - _TOLERANCE / 10, 1)
        solution, _ = program.solve()
    return solution[:-1], margin, prices


def _checked_conflict(rows: Floats, prices: Floats) -> Floats:
    """By Farkas' lemma, prices that blend the scaled rows into one that no point of the box meets."""
    prices = np.where(prices < 1e-11, 0, prices)
    blend = prices @ rows
    if not blend[0] + abs(blend[1:]).sum() < -_TOLERANCE / 10:
        raise SolverFailure("a proof that parameters are infeasible does not survive checking")
    return prices


def is_empty(rows: Floats, bounds: Floats) -> bool:
    if not len(rows):
        return False
    _, margin, prices = deepest_point(rows := scaled(rows, bounds))
    return margin < -_TOLERANCE and bool(_checked_conflict(rows, prices).any())


class LinearPart:
    def __init__(self, formula: Formula, bounds: Floats, always: Floats) -> None:
        self._formula, self.bounds = formula, bounds
        self.conditions: dict[int, Floats] = {}  # literal -> the rows that it implies
        self._binding = np.zeros(0, bool)  # of the many rows that always hold, few ever matter
        self.set_always(always)

    def set_always(self, rows: Floats) -> None:
        self.always, self._binding = rows, np.append(self._binding, np.zeros(len(rows) - len(self._binding), bool))

    def condition(self, rows: Floats) -> int:
        literal = self._formula.sat.variable()
        self._formula.sat.add((-literal, TRUE))
        self.conditions[literal] = rows
        return literal

    def require(self, prior: Prior, columns: Mapping[str, int]) -> None:
        if all(prior):
            pieces = [self.condition(as_rows(piece, columns, self.bounds.shape[1])) for piece in prior]
            self._formula.require(self._formula.any_of(pieces))

    def solve(
        self, leaves: Sequence[int], objective: Floats | None, extra: Mapping[int, Floats] | None = None
    ) -> Floats | None:
        """Parameters that meet the leaves' conditions. If there are none, adds a clause that says so."""
        chosen = {leaf: self.conditions[leaf] for leaf in leaves if leaf in self.conditions} | dict(extra or {})
        owners = [literal for literal, rows in chosen.items() for _ in rows]
        own, always = (
            scaled(np.vstack([self.always[:0], *chosen.values()]), self.bounds),
            scaled(self.always, self.bounds),
        )
        middle, half = self.bounds.mean(axis=0), (self.bounds[1] - self.bounds[0]) / 2
        while True:
            rows = np.vstack([own, always[self._binding]])
            point, margin, prices = deepest_point(rows, None if objective is None else objective * half)
            if margin < -_TOLERANCE:
                prices = _checked_conflict(rows, prices)
                self._formula.sat.add(
                    [-owner for owner, price in zip(owners, prices, strict=False) if price] or [-TRUE]
                )
                return None
            margins = np.where(self._binding, np.inf, always[:, 0] + always[:, 1:] @ point)
            if not (margins < 0).any():
                return np.asarray(middle + half * point)
            worst = np.argsort(margins)[:_ROWS_A_ROUND]
            self._binding[worst[margins[worst] < 0]] = True
