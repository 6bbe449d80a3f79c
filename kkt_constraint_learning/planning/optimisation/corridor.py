"""The walls that one rule puts round each step of a motion, drawn again after each solve."""

import numpy as np

from ...arrays import Floats
from ...model.checker import Rule
from ...model.motion.rules import holds_between_rows, spans
from ...model.regions import KNOWN_SLACK, BoxRegion
from ...problem.expressions.terms import split_affine
from ...problem.system import System
from .walls import Separator, affine_walls, box_walls, planning_boxes, roomiest

CLEARANCE = 1e-4  # far above the solver's tolerance
MOST_SEPARATING = 8  # walls between one step and the boxes near it
MOST_EXPLANATIONS = 8
_DENSE = np.linspace(0, 1, 17)


class Corridor:
    """Both ends of a step are on the right side of the same wall, so a straight step cannot cut a corner."""

    def __init__(self, rule: Rule, system: System, allow_unsure: bool) -> None:
        self.rule, self._system, self._allow_unsure = rule, system, allow_unsure
        straight = all(split_affine(term, rule.program.inputs) for term in rule.program.terms)
        # Where along each step the walls are imposed.
        self.shares = [0.0] if not holds_between_rows(rule, system) else [0.0, 1.0] if straight else [0.0, 0.5, 1.0]
        if isinstance(rule.region, BoxRegion):
            self._boxes = planning_boxes(rule.region, allow_unsure)
        self.forget()

    def forget(self) -> None:
        """Before a new guess, which may pass the boxes on other sides."""
        self._sag: Floats | float = 0.0
        if isinstance(self.rule.region, BoxRegion):
            self._separator = Separator(self._boxes, min(len(self._boxes), MOST_SEPARATING))

    def walls(self, states: Floats, controls: Floats) -> Floats:
        """(steps, points, walls, features + 1), round this motion."""
        features = self._features(states, controls)
        region, clearance = self.rule.region, CLEARANCE
        if not isinstance(region, BoxRegion):
            count = min(len(region.vertices), MOST_EXPLANATIONS)
            walls = affine_walls(region, features[len(features) // 2], self._allow_unsure, count)
            clearance = region.slack[region.slack > KNOWN_SLACK].min(initial=10 * CLEARANCE) / 10
        elif not region.keep_out:
            walls = box_walls(roomiest(self._boxes, features.min(axis=0), features.max(axis=0)))
        else:
            within = box_walls(np.broadcast_to(region.within, (*features.shape[1:3], *region.within.shape)))
            walls = within[:, :, :0] if self._allow_unsure else within
            if len(self._boxes):
                walls = np.concatenate([walls, self._separator.walls(features[0], features[-1])], axis=2)
        # A curved step dips nearer to a wall than its samples show: stand the wall that much further in.
        gaps = np.einsum("spwf,dspf->dspw", walls[..., :-1], features)
        if len(self.shares) > 2:
            sag = gaps[np.isin(_DENSE, self.shares)].min(axis=0) - gaps.min(axis=0)
            self._sag = np.maximum(2 * sag, 0.7 * self._sag)
        walls[..., -1] -= clearance + self._sag
        return walls

    def _features(self, states: Floats, controls: Floats) -> Floats:
        """(samples, steps, points, features)."""
        ends = np.array([*spans(self.rule, self._system, states, controls)]).reshape(
            -1, 2, len(self.rule.program.inputs)
        )
        if len(self.shares) > 1:
            ends = ends[: len(states) - 1]
        values = ends[:, 0] + _DENSE[:, None, None] * (ends[:, 1] - ends[:, 0])
        return np.nan_to_num(self.rule.features(values, self.rule.program.inputs), posinf=0, neginf=0)
