"""A mixed-integer linear program held in NumPy, so that a solution can be checked without the solver."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Affine:
    """An array of affine expressions. `columns` and `coefficients` have one more axis than `constant`: the terms."""

    columns: Ints
    coefficients: Floats
    constant: Floats

    __array_ufunc__ = None  # so that `array + affine` comes here

    @staticmethod
    def of(value: Affine | ArrayLike) -> Affine:
        if isinstance(value, Affine):
            return value
        constant = np.asarray(value, dtype=float)
        return Affine(np.zeros((*constant.shape, 0), dtype=np.int64), np.zeros((*constant.shape, 0)), constant)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def __getitem__(self, index: Any) -> Affine:
        return Affine(self.columns[index], self.coefficients[index], np.asarray(self.constant[index]))

    def __add__(self, other: Affine | ArrayLike) -> Affine:
        other = Affine.of(other)
        constant = np.asarray(self.constant + other.constant)

        def joined(*parts: Any) -> Any:
            return np.concatenate([np.broadcast_to(part, (*constant.shape, part.shape[-1])) for part in parts], axis=-1)

        return Affine(joined(self.columns, other.columns), joined(self.coefficients, other.coefficients), constant)

    def __mul__(self, factor: ArrayLike) -> Affine:
        scale = np.asarray(factor, dtype=float)
        coefficients = self.coefficients * scale[..., None]
        return Affine(
            np.broadcast_to(self.columns, coefficients.shape), coefficients, np.asarray(self.constant * scale)
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Affine:
        return self * -1

    def __sub__(self, other: Affine | ArrayLike) -> Affine:
        return self + -Affine.of(other)

    def __rsub__(self, other: ArrayLike) -> Affine:
        return -self + other

    def sum(self) -> Affine:
        """Over the last axis."""
        shape = (*self.shape[:-1], self.shape[-1] * self.columns.shape[-1])
        return Affine(self.columns.reshape(shape), self.coefficients.reshape(shape), np.asarray(self.constant.sum(-1)))

    def at(self, values: Floats) -> Floats:
        return np.asarray(self.constant + (self.coefficients * values[self.columns]).sum(axis=-1))

    def matrix(self, width: int) -> Any:
        """The coefficients, a row for each expression."""
        rows = np.repeat(np.arange(self.constant.size), self.columns.shape[-1])
        return sparse.csr_matrix((self.coefficients.ravel(), (rows, self.columns.ravel())), (self.constant.size, width))


class Milp:
    """low <= x <= high, with the binary entries whole, and row_low <= matrix @ x <= row_high."""

    def __init__(self) -> None:
        self.low, self.high, self.binary = np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)
        self._rows: tuple[tuple[Any, Floats, Floats], ...] = ()

    def copy(self) -> Milp:
        """No array is ever changed in place, so the copy can share them."""
        return copy.copy(self)

    def variables(self, shape: tuple[int, ...], low: ArrayLike, high: ArrayLike, binary: bool = False) -> Affine:
        columns = len(self.low) + np.arange(int(np.prod(shape))).reshape(*shape, 1)
        self.low = np.append(self.low, np.broadcast_to(low, shape))
        self.high = np.append(self.high, np.broadcast_to(high, shape))
        self.binary = np.append(self.binary, np.full(shape, binary))
        return Affine(columns, np.ones(columns.shape), np.zeros(shape))

    def binaries(self, shape: tuple[int, ...]) -> Affine:
        return self.variables(shape, 0, 1, binary=True)

    def least(self, expression: Affine) -> Floats:
        """The least value that the variables' bounds allow."""
        ends = np.where(expression.coefficients >= 0, self.low[expression.columns], self.high[expression.columns])
        return np.asarray(expression.constant + (expression.coefficients * ends).sum(axis=-1))

    def require(self, expression: Affine, when: Affine | None = None) -> None:
        """expression >= 0, wherever the binary `when` is 1. Each row's big-M is the least that the bounds allow."""
        if when is not None:
            expression = expression + (1 - when) * np.maximum(-self.least(expression), 0)
        self._add(expression.matrix(len(self.low)), -expression.constant.ravel(), np.inf)

    def require_small(self, terms: Sequence[tuple[Any, Affine]], tolerance: Floats) -> None:
        """|sum of matrix @ flattened variables| <= tolerance, row by row."""
        total = sum(sparse.csr_matrix(matrix) @ variables.matrix(len(self.low)) for matrix, variables in terms)
        self._add(total, -tolerance, tolerance)

    def rows(self) -> tuple[Any, Floats, Floats]:
        """(matrix, row_low, row_high)."""
        blocks = [(sparse.csr_matrix((0, 0)), np.zeros(0), np.zeros(0)), *self._rows]
        wide = [sparse.csr_matrix((m.data, m.indices, m.indptr), (m.shape[0], len(self.low))) for m, _, _ in blocks]
        matrix = sparse.vstack(wide, format="csr")
        matrix.eliminate_zeros()
        return matrix, np.concatenate([block[1] for block in blocks]), np.concatenate([block[2] for block in blocks])

    def rounded(self, values: Floats) -> Floats:
        return np.where(self.binary, np.round(values), values)

    def with_binaries_of(self, values: Floats) -> Milp:
        """The linear program that is left once the binaries are rounded and fixed."""
        fixed, whole = self.copy(), np.clip(np.round(values), 0, 1)
        fixed.low, fixed.high = np.where(self.binary, whole, self.low), np.where(self.binary, whole, self.high)
        return fixed

    def violation(self, values: Floats) -> float:
        """By how much the worst row or bound is broken, relative to its size where that is over 1."""
        if values.shape != self.low.shape or not np.isfinite(values).all():
            return np.inf
        matrix, row_low, row_high = self.rows()
        found = np.concatenate([matrix @ values, values])
        excess = np.maximum(np.concatenate([row_low, self.low]) - found, found - np.concatenate([row_high, self.high]))
        return float((excess / np.maximum(1, abs(found))).max(initial=0))

    def _add(self, matrix: Any, low: ArrayLike, high: ArrayLike) -> None:
        count = matrix.shape[0]
        self._rows += ((matrix, np.broadcast_to(low, count).astype(float), np.broadcast_to(high, count).astype(float)),)
