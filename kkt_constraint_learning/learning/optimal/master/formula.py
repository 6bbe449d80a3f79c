"""Logic over real values that are only ever compared with constants.

Each comparison is one Boolean, made when first needed, so there is no scaling to integers and no big-M.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from ....arrays import Bools, Ints
from ....budget import Budget
from ....errors import SolverFailure
from .sat import Sat

TRUE, FALSE = 1, -1


class Formula:
    """A gate's literal implies its meaning, but not the reverse."""

    def __init__(self, budget: Budget) -> None:
        self.sat = Sat(budget)
        self.sat.add([self.sat.variable()])
        self.comparisons: dict[int, tuple[Value, float]] = {}  # variable -> it means value >= threshold
        self._all: dict[int, list[int]] = {}
        self._any: dict[int, Ints] = {}
        self._required: list[int] = []

    def all_of(self, literals: Iterable[int]) -> int:
        parts = [literal for literal in literals if literal != TRUE]
        if FALSE in parts or len(parts) < 2:
            return FALSE if FALSE in parts else parts[0] if parts else TRUE
        gate = self.sat.variable()
        self._all[gate] = parts
        for part in parts:
            self.sat.add((-gate, part))
        return gate

    def any_of(self, literals: Iterable[int]) -> int:
        parts = [literal for literal in literals if literal != FALSE]
        if TRUE in parts or not parts:
            return TRUE if parts else FALSE
        gate = self.sat.variable()  # even for one part, so that assuming it false says nothing about the part
        self._any[gate] = np.array(parts)
        self.sat.add([-gate, *parts])
        return gate

    def require(self, literal: int) -> None:
        self.sat.add([literal])
        self._required.append(literal)

    def needed(self, solution: Bools, assumptions: Sequence[int]) -> list[int]:
        """Literals, none of them gates, that are enough for everything required or assumed.

        The rest of a solution is arbitrary. Ignoring it lets a box be as small, or as large, as the reasons allow.
        """
        visited = np.zeros(len(solution), bool)
        pending, leaves = [*self._required, *assumptions], []
        while pending:
            literal = pending.pop()
            if visited[literal]:
                continue
            if not solution[literal]:
                raise SolverFailure("the SAT solver's solution breaks a clause")
            visited[literal] = True
            if literal in self._all:
                pending += self._all[literal]
            elif literal not in self._any:
                leaves.append(literal)
            elif not visited[parts := self._any[literal]].any():
                pending.append(int(parts[solution[parts].argmax()]))
        return leaves


class Value:
    """A real number between `low` and `high`."""

    def __init__(self, formula: Formula, low: float, high: float) -> None:
        self._formula, self.low, self.high = formula, low, high
        self._thresholds: list[float] = []
        self._literals: list[int] = []
        self._above: tuple[Value, float] | None = None
        self._below: tuple[Value, float] | None = None

    def stay_below(self, other: "Value", gap: float) -> None:
        """self + gap <= other. Call it before either is compared with anything."""
        self._above, other._below = (other, gap), (self, gap)

    def at_least(self, threshold: float) -> int:
        if threshold <= self.low or threshold > self.high:
            return TRUE if threshold <= self.low else FALSE
        place = bisect_left(self._thresholds, threshold)
        if place < len(self._thresholds) and self._thresholds[place] == threshold:
            return self._literals[place]
        sat = self._formula.sat
        literal = sat.variable()
        self._formula.comparisons[literal] = (self, threshold)
        sat.add((-literal, self._literals[place - 1] if place else TRUE))
        if place < len(self._literals):
            sat.add((-self._literals[place], literal))
        self._thresholds.insert(place, threshold)
        self._literals.insert(place, literal)
        if self._above:
            other, gap = self._above
            if (implied := bisect_right(other._thresholds, threshold + gap)) > 0:
                sat.add((-literal, other._literals[implied - 1]))
        if self._below:
            other, gap = self._below
            if (implying := bisect_left(other._thresholds, threshold - gap)) < len(other._literals):
                sat.add((-other._literals[implying], literal))
        return literal

    def at_most(self, threshold: float) -> int:
        return -self.at_least(math.nextafter(threshold, math.inf))

    def narrow(self, low: float = -math.inf, high: float = math.inf) -> None:
        """Record bounds that hold for every explanation."""
        for literal in (self.at_least(low), self.at_most(high) if high < math.inf else TRUE):
            self._formula.sat.add([literal])
        self.low, self.high = max(self.low, low), min(self.high, high)
        if self._above and self.low + self._above[1] > self._above[0].low:
            self._above[0].narrow(low=self.low + self._above[1])
        if self._below and self.high - self._below[1] < self._below[0].high:
            self._below[0].narrow(high=self.high - self._below[1])

    def interval(self, solution: Bools) -> tuple[float, float]:
        """The values that agree with every comparison in a solution."""
        place = bisect_left(self._literals, True, key=lambda literal: not solution[literal])
        low = self._thresholds[place - 1] if place else self.low
        high = math.nextafter(self._thresholds[place], -math.inf) if place < len(self._thresholds) else self.high
        return max(low, self.low), min(high, self.high)
