"""Box sides that are tied to each other or to shared parameters by linear conditions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....arrays import Floats
from ....model.volumes.empty_boxes import SIZE_ROUNDING
from ....problem.constraints.boxes import FAR, Boxes, BoxPrior
from ..candidates import Preference
from .formula import Formula, Value
from .linear_part import LinearPart, as_rows

_FIRST_FACE_WEIGHT = 1000  # against the others in the objective, so that it moves first


class LinkedSides:
    """The linear part's values are every box's sides, flattened, then the constraint's parameters."""

    @classmethod
    def if_needed(
        cls, formula: Formula, constraint: Boxes, priors: Sequence[BoxPrior], sides: Sequence[Sequence[Value]]
    ) -> LinkedSides | None:
        tied = any(prior.links for prior in priors) or all(constraint.prior)
        return cls(formula, constraint, priors, sides) if tied else None

    def __init__(
        self, formula: Formula, constraint: Boxes, priors: Sequence[BoxPrior], sides: Sequence[Sequence[Value]]
    ) -> None:
        self._formula, self._faces = formula, len(constraint.sides)
        self._columns = {side: column for column, side in enumerate(side for box in sides for side in box)}
        self.names = [
            *(f"{prior.name}.{side}" for prior in priors for side in constraint.sides),
            *constraint.parameters,
        ]
        columns, count, width = {name: i for i, name in enumerate(self.names)}, len(self.names), self._faces // 2
        bounds = np.array([*((side.low, side.high) for side in self._columns), *constraint.parameters.values()]).T
        self._present = abs(bounds[0]) < FAR / 2
        rows = []
        for box, prior in enumerate(priors):
            first = box * self._faces
            own = {side: first + face for face, side in enumerate(constraint.sides)}
            rows.append(as_rows(prior.links, columns | own, count))
            for low in range(first, first + width):
                if self._present[low] and self._present[low + width]:
                    rows.append(self._row(low + width, constraint.min_size * SIZE_ROUNDING) - self._row(low, 0))
        self.part = LinearPart(formula, bounds, np.vstack(rows))
        self.part.require(constraint.prior, columns)

    def _row(self, column: int, threshold: float) -> Floats:
        row = np.zeros((1, 1 + len(self.names)))
        row[0, 0], row[0, 1 + column] = -threshold, 1
        return row

    def solve(self, leaves: Sequence[int], preference: Preference) -> Floats | None:
        for side, column in self._columns.items():
            self.part.bounds[:, column] = side.low, side.high
        compared = {}
        for leaf in leaves:
            value, threshold = self._formula.comparisons.get(abs(leaf), (None, 0.0))
            if value is not None and value in self._columns:
                compared[leaf] = self._row(self._columns[value], threshold) * (1 if leaf > 0 else -1)
        objective = preference.objective
        if objective is None:
            outward = np.tile(np.repeat([-1.0, 1.0], self._faces // 2), len(self._columns) // self._faces)
            if preference.face is not None:
                outward[preference.box * self._faces + preference.face] *= _FIRST_FACE_WEIGHT
            objective = np.zeros(len(self.names))
            objective[: len(outward)] = outward if preference.large else -outward
        return self.part.solve(leaves, objective, compared)
