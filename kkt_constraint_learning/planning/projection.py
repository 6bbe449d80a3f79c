"""Moves a state onto limits too narrow to hit by chance: an upright cup, or an equality."""

from collections.abc import Sequence

import casadi
import numpy as np

from ..arrays import Floats
from ..model.checker import Rule
from ..model.regions import KNOWN_SLACK, BoxRegion
from ..problem.expressions.derivatives import as_function
from ..problem.expressions.program import Program
from .optimisation.walls import affine_walls, box_walls, planning_boxes, roomiest

CLEARANCE = 0.02  # in the states' units: room for the straight line to the next state to stray
MOST_ITERATIONS = 12
LONGEST_STEP = 1.0


class Projection:
    """Newton's method on the walls that a state is behind. Not thread-safe."""

    def __init__(self, rules: Sequence[Rule], names: Sequence[str], bounds: Floats, allow_unsure: bool) -> None:
        self._rules, self._bounds, self._allow_unsure = rules, bounds, allow_unsure
        regions = [rule.region for rule in rules]
        self._boxes = [planning_boxes(each, allow_unsure) if isinstance(each, BoxRegion) else None for each in regions]
        state = casadi.SX.sym("state", len(names))
        features = as_function(Program([term for rule in rules for term in rule.program.terms], names))(state)
        table = casadi.densify(casadi.horzcat(features, casadi.jacobian(features, state)))
        self._state, self._table = np.zeros(len(names)), np.zeros(table.shape)
        self._buffer, self._evaluate = casadi.Function("features", [state], [casadi.vec(table.T)]).buffer()
        self._buffer.set_arg(0, self._state.data)
        self._buffer.set_res(0, self._table.data)

    def __call__(self, state: Floats) -> Floats | None:
        self._state[:] = state
        walls = None
        for iteration in range(MOST_ITERATIONS):
            self._evaluate()
            if not np.isfinite(self._table).all():
                return None
            if walls is None:
                walls, widths = self._walls(self._table[:, 0])
            table = walls[:, :-1] @ self._table
            gaps, slopes = table[:, 0] + walls[:, -1], table[:, 1:]
            # A band narrower than the clearance would be jumped back and forth, so ask for less as time goes on.
            clearance = CLEARANCE * 0.25 ** max(iteration - 4, 0)
            wanted = np.minimum(clearance * np.sqrt((slopes**2).sum(axis=1)), widths)
            if (gaps >= 0.8 * wanted).all():
                return self._state.copy()
            behind = gaps < 1.05 * wanted
            slopes = slopes[behind]
            step = np.linalg.solve(slopes @ slopes.T + 1e-9 * np.eye(len(slopes)), (wanted - gaps)[behind]) @ slopes
            step *= LONGEST_STEP / max(np.sqrt(step @ step), LONGEST_STEP)
            self._state[:] = np.minimum(np.maximum(self._state + step, self._bounds[0]), self._bounds[1])
        return None

    def _walls(self, features: Floats) -> tuple[Floats, Floats]:
        """Every wall over all the features, and the most clearance that each has room for."""
        blocks, widths, column = [], [], 0
        for rule, boxes in zip(self._rules, self._boxes, strict=True):
            region = rule.region
            for _ in range(len(rule.program.outputs) // region.width):
                point = features[column : column + region.width]
                if isinstance(region, BoxRegion):
                    assert boxes is not None
                    box = roomiest(boxes, point, point)
                    walls, room = box_walls(box), np.tile((box[1] - box[0]) / 4, 2)
                else:
                    walls = affine_walls(region, point, self._allow_unsure)
                    room = np.where(region.slack > KNOWN_SLACK, 0.9 * region.slack, np.inf)
                block = np.zeros((len(walls), len(features) + 1))
                block[:, column : column + region.width], block[:, -1] = walls[:, :-1], walls[:, -1]
                blocks.append(block)
                widths.append(room)
                column += region.width
        return np.vstack(blocks), np.concatenate(widths)
