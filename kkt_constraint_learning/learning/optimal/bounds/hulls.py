"""Compiles an inequality's feasible set into a polytope that holds it.

A margin is linear in the parameters, so its extremes over the feasible set are those over its convex hull.
"""

import numpy as np

from ....arrays import Floats
from ....errors import SolverFailure
from ..master.inequality_variables import InequalityVariables
from ..master.linear_part import as_rows, deepest_point, scaled
from ..search import Search
from .ranges import narrow_parameters, support

_MOST_PARAMETERS = 7  # beyond this a polytope has too many vertices to list
_MOST_VERTICES = 2000  # a query evaluates the inequality at each
_MOST_PASSES = 6  # each can narrow a range a hundredfold, so these reach the limits of rounding
_PRECISION = 0.01  # of a parameter's width in the pass before
_WORTH_A_PASS = 10  # the factor by which some range must have narrowed
_OBLIQUE_PRECISION = 0.002  # finer, since an oblique axis starts from the whole diagonal of the ranges
_PROBES = 12  # random directions along which Qhull's vertices are checked against a linear program


class Hull:
    """`polytope()` is valid at every moment, also after a search was cut short."""

    def __init__(self, search: Search, variables: InequalityVariables) -> None:
        self._search, self._variables, self._part = search, variables, variables.part
        self._count = self._part.bounds.shape[1]
        self._slabs: list[tuple[Floats, Floats]] = []  # (axes, (2, axes) limits on axes @ parameters)

    def narrow(self) -> None:
        """Each pass works to a share of the last one's widths, and with the smaller errors that they imply."""
        for _ in range(_MOST_PASSES):
            before = np.ptp(self._part.bounds, axis=0)
            narrow_parameters(self._search, self._variables.name, self._part, range(self._count), _PRECISION)
            if self._variables.refine():
                self._search.seen.clear()  # they explained the demonstrations only with the larger errors
                if self._search.find() is None:
                    raise EmptyAfterAll
            elif (np.ptp(self._part.bounds, axis=0) >= before / _WORTH_A_PASS).all():
                break
        narrow_parameters(self._search, self._variables.name, self._part, range(self._count), _PRECISION, polish=True)

    def refine(self) -> None:
        """Bound the set along the axes of the explanations seen, since parameters often move together."""
        name = self._variables.name
        for _ in range(2 if self._count > 1 else 0):
            widths = np.maximum(np.ptp(self._part.bounds, axis=0), 1e-12)
            seen = np.array([candidate.linear[name] for candidate in self._search.seen]) / widths
            axes = np.linalg.svd(seen - seen.mean(axis=0))[2] / widths
            ends = self._part.bounds[:, None] * axes
            limits = np.array([ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)])
            self._slabs.append((axes, limits))
            for axis in range(self._count):
                for end, sign in enumerate((-1, 1)):

                    def proved(bound: float, at: tuple[int, int] = (end, axis), sign: int = sign) -> None:
                        self._slabs[-1][1][at] = sign * bound

                    support(self._search, name, self._part, sign * axes[axis], proved, _OBLIQUE_PRECISION)

    def polytope(self) -> tuple[Floats, Floats]:
        """Vertices and generators, as in AffineRegion."""
        slabs = [(np.eye(self._count), self._part.bounds), *self._slabs]
        if 1 < self._count <= _MOST_PARAMETERS:
            vertices = self._vertices(slabs)
            if vertices is not None:
                return vertices, np.zeros((0, self._count))
        shapes = [(np.linalg.inv(axes), limits) for axes, limits in slabs]
        boxes = [((to @ limits.mean(axis=0))[None], (to * np.ptp(limits, axis=0) / 2).T) for to, limits in shapes]
        return min(boxes, key=lambda box: abs(np.linalg.det(box[1])))

    def _vertices(self, slabs: list[tuple[Floats, Floats]]) -> Floats | None:
        from scipy.spatial import HalfspaceIntersection, QhullError

        constraint, parts = self._variables.constraint, [self._part.always]
        if len(constraint.prior) == 1:
            parts.append(as_rows(constraint.prior[0], {n: i for i, n in enumerate(constraint.parameters)}, self._count))
        for axes, (low, high) in slabs:
            parts += [np.column_stack([-low, axes]), np.column_stack([high, -axes])]
        bounds = self._part.bounds + np.array([[-1e-9], [1e-9]])
        rows = scaled(np.vstack(parts), bounds)
        rows = rows[rows[:, 0] < abs(rows[:, 1:]).sum(axis=1) + 1e-3]  # the rest cut nothing off
        rows = np.vstack(
            [rows, *(np.column_stack([np.ones(self._count), sign * np.eye(self._count)]) for sign in (1, -1))]
        )
        rows[:, 0] += 1e-5  # gives it an inside, and covers the rounding in what follows
        try:
            inside = deepest_point(rows)[0]
            vertices = HalfspaceIntersection(-np.roll(rows, -1, axis=1), inside).intersections
            vertices = np.unique(vertices.round(8), axis=0)
            for probe in np.random.default_rng(0).normal(size=(_PROBES, self._count)):
                if not (vertices @ probe).max() >= deepest_point(rows, probe)[0] @ probe - 1e-6:
                    return None
        except (QhullError, SolverFailure):
            return None
        usable = len(vertices) <= _MOST_VERTICES and np.isfinite(vertices).all()
        return np.asarray(bounds.mean(axis=0) + vertices * np.ptp(bounds, axis=0) / 2) if usable else None


class EmptyAfterAll(Exception):
    """With errors no larger than the proved bounds allow, nothing explains the demonstrations."""
