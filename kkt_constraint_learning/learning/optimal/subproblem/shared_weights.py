"""Weights that balance every motion at once, found by cutting planes.

A change that makes one motion cheaper at some weights rules out a half-space of them. When the half-spaces leave no
weights, a blend of those changes is one direction that descends for all. So no program ever holds two motions.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ...evidence.motions import Motion
from ..lp import LinearProgram
from .descent import Weights


@dataclass(frozen=True, eq=False)
class Cut:
    """While no contact blocks the change, row[0] + row[1:] @ weights >= 0."""

    motion: Motion
    change: Floats
    row: Floats


@dataclass(frozen=True, eq=False)
class MaxMargin:
    weights: Floats
    margin: float  # of the cut that they meet worst
    changes: dict[Motion, Floats]  # the blend of the cuts that limits the margin
    prices: Floats  # of the rows of the weights' prior


def _program(cuts: Sequence[Cut], weights: Weights, piece: int, cost: Floats, least: float) -> LinearProgram:
    rows = np.vstack([*(cut.row for cut in cuts), weights.pieces[piece]])
    matrix = np.column_stack([-rows[:, 1:], np.arange(len(rows)) < len(cuts)])
    return LinearProgram(cost, matrix, rows[:, 0], np.append(weights.low, least), np.append(weights.high, 1))


def max_margin(cuts: Sequence[Cut], weights: Weights, piece: int) -> MaxMargin:
    """The weights that meet their worst cut best."""
    values, prices = _program(cuts, weights, piece, np.append(0 * weights.low, -1), -np.inf).solve()
    changes: dict[Motion, Floats] = {}
    for cut, price in zip(cuts, prices, strict=False):
        if price > 1e-12:
            changes[cut.motion] = changes.get(cut.motion, 0) + price * cut.change
    return MaxMargin(np.clip(values[:-1], weights.low, weights.high), float(values[-1]), changes, prices[len(cuts) :])


def extreme(cuts: Sequence[Cut], weights: Weights, piece: int, goal: Floats, least: float) -> tuple[Floats, float]:
    """The weights with the most `goal @ weights` and every margin at least `least`, and a checked bound on that."""
    values, prices = _program(cuts, weights, piece, np.append(-goal, 0), least).solve()
    blend = prices @ np.vstack([*(cut.row for cut in cuts), weights.pieces[piece]])
    slopes = goal + blend[1:]
    bound = blend[0] - least * prices[: len(cuts)].sum() + np.maximum(slopes * weights.low, slopes * weights.high).sum()
    return np.clip(values[:-1], weights.low, weights.high), float(bound)
