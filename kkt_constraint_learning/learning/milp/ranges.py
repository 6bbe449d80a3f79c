"""From a program to regions that a model can answer from: the range of each parameter, one solve for each end."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...budget import Budget, OutOfTime
from ...errors import SolverFailure
from ...model.regions import AffineRegion, BoxRegion, Region
from ...model.volumes.empty_boxes import blockers_of, largest_empty_boxes, with_min_size
from ..evidence.unseen import unseen_cover
from .explanations import Explanations
from .program import Affine
from .unknowns import BoxVariables, InequalityVariables

_SHARES = 3  # one end of a range gets at most a third of the time left, so that a hard one cannot starve the rest

Ranges = dict[str, list[float]]
MOST_COVERING_BOXES = 2000  # each query may have to test them all


class Narrowing:
    """Each end that is not proved in time stays where the problem file put it, and `complete` turns false."""

    def __init__(self, explanations: Explanations, budget: Budget, expected: int) -> None:
        self.explanations, self.budget = explanations, budget
        self.complete, self.failed = True, False
        self._expected, self._done = 2 * expected, 0
        self._proved: list[tuple[Affine, float]] = []

    def ranges(self, named: Mapping[str, Affine]) -> Ranges:
        return {name: [self._least(value), 0 - self._least(-value)] for name, value in named.items()}

    def region(self, name: str) -> tuple[Region, Ranges]:
        variables = self.explanations.unknown[name]
        ranges = self.ranges(variables.named)
        if isinstance(variables, BoxVariables):
            return self._boxes(variables, ranges), ranges
        return self._parallelotope(variables, ranges), ranges

    def is_refuted(self) -> bool:
        """Whether a rechecked solution lies outside a range that SCIP proved. Then none of them can be trusted."""
        witnesses = self.explanations.witnesses
        return any(value.at(witness) < bound - 1e-9 for value, bound in self._proved for witness in witnesses)

    def _least(self, value: Affine) -> float:
        self.budget.report("bounding parameters", 0.2 + 0.8 * min(self._done / self._expected, 1))
        share = 1 / min(max(self._expected - self._done, 1), _SHARES)
        self._done += 1
        floor = float(self.explanations.milp.least(value))
        try:
            bound = self.explanations.least(value, self.budget.share(share))
        except (OutOfTime, SolverFailure) as error:
            self.complete, self.failed = False, self.failed or isinstance(error, SolverFailure)
            return floor
        if bound is None or bound <= floor:
            return floor
        self._proved.append((value, bound))
        return bound

    def _boxes(self, variables: BoxVariables, ranges: Ranges) -> BoxRegion:
        constraint, may, must = variables.constraint, [], []
        width = len(constraint.axes)
        seen = [blockers_of(*each.features(constraint.name, width)) for each in self.explanations.observations]
        blockers = np.concatenate(seen)
        for box, faces in zip(variables.boxes, variables.faces, strict=True):
            ends = np.stack([box.lowest.ravel(), box.highest.ravel()])
            for face in faces:
                ends[:, face] = ranges[f"{box.name}.{constraint.sides[face]}"]
            lowest, highest = with_min_size(ends[0].reshape(2, -1), ends[1].reshape(2, -1), constraint.min_size)
            if constraint.keep_out:
                may += list(largest_empty_boxes(blockers, lowest, highest, constraint.min_size, MOST_COVERING_BOXES))
            else:
                may.append(np.array([lowest[0], highest[1]]))
            if (highest[0] <= lowest[1]).all():
                must.append(np.array([highest[0], lowest[1]]))
        if constraint.unseen_boxes:
            may += list(unseen_cover(constraint, blockers))
        return BoxRegion(constraint.keep_out, constraint.within, _stacked(may, width), _stacked(must, width))

    def _parallelotope(self, variables: InequalityVariables, ranges: Ranges) -> AffineRegion:
        """Parameters trade against each other, so ranges along the axes of the solutions seen may enclose far less."""
        axes, ends = np.eye(len(ranges)), np.array(list(ranges.values()))
        if len(ranges) > 1 and self.complete:
            seen = np.array([variables.at(values) for values in self.explanations.witnesses])
            turned = np.linalg.svd(seen - seen.mean(axis=0))[2]
            along = self.ranges({str(index): (variables.parameters * axis).sum() for index, axis in enumerate(turned)})
            if np.diff(list(along.values())).prod() < np.diff(ends).prod():
                axes, ends = turned, np.array(list(along.values()))
        return AffineRegion(ends.mean(axis=1)[None] @ axes, np.diff(ends) / 2 * axes, variables.constraint.slack)


def _stacked(boxes: Sequence[Floats], width: int) -> Floats:
    return np.array(boxes).reshape(len(boxes), 2, width)
