"""What a report shows of a model's surroundings, in the robot's root frame and in metres."""

import numpy as np

from ..arrays import Floats
from ..recordings.demonstration import Demonstration
from .contents import Contents, drawn_rows, subdivided
from .things import hand_path, surroundings_of, things_of

_MARGIN = 0.08  # m, round the swept volume and the things


class CellView:
    """Paths are those of the robot's hand. `limits` hold the swept volume, the things and every path."""

    def __init__(self, contents: Contents) -> None:
        self.contents, self.model = contents, contents.model
        model, region, plan = contents.model, surroundings_of(contents.model), contents.plan
        self.body, self.constraint, self.things = region.body, region.constraint, things_of(model)
        self.paths = [self._path(each) for each in model.problem.demonstrations]
        self.outliers = {index for index, fit in enumerate(model.findings.fits) if fit["outlier"]}
        self.plan = None if plan is None else hand_path(self.body, subdivided(plan.states))
        self.suggestions = [hand_path(self.body, np.array([each.start, each.goal])) for each in contents.suggestions]

        self._hazard = region.hazard
        self._swept = swept = region.swept.grid()
        filled = swept.low + swept.pitch * (np.argwhere(swept.values < 0) + 0.5)
        seen = np.vstack([np.zeros(3), filled, *(each.box for each in self.things), *self.suggestions])
        seen = np.vstack([seen, *([] if self.plan is None else [self.plan[np.isfinite(self.plan).all(axis=1)]])])
        self.limits = np.array([seen.min(axis=0) - _MARGIN, seen.max(axis=0) + _MARGIN])
        if self.constraint.floor is not None:
            self.limits[0, 2] = self.constraint.floor

    def sample(self, points: Floats) -> tuple[Floats, Floats]:
        """At points (..., 3): a value that is negative in the swept volume, and the chance that something is there."""
        swept = self._swept
        on_grid = ((swept.low <= points) & (points < swept.high)).all(axis=-1)
        distances = np.where(on_grid, swept.at(points), swept.pitch).clip(-swept.pitch, swept.pitch)
        return distances, -np.expm1(-self._hazard.at(points))

    def _path(self, take: Demonstration) -> Floats:
        """With a row of NaN wherever the recording has a gap."""
        stretches = [take.states[rows] for rows in take.observed()] or [take.states[:1]]
        paths = [hand_path(self.body, states[drawn_rows(len(states))]) for states in stretches]
        return np.vstack([part for path in paths for part in (path, np.full(3, np.nan))][:-1])
