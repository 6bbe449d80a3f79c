"""What a report shows, and each constraint's part of it in that constraint's own coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..model.findings import Contact
from ..model.model import Model
from ..model.motion.check import MotionCheck
from ..model.regions import BoxRegion, Region
from ..problem.constraints.boxes import Boxes
from ..problem.definition import Unknown
from ..problem.system import POSE_STATES
from .explanations.tracks import tracks, visited
from .suggestions.sampling import locate, sample_states
from .suggestions.suggest import Suggestion

MAX_DRAWN_ROWS = 200


@dataclass(frozen=True, eq=False)
class Plan:
    states: Floats
    controls: Floats
    check: MotionCheck


@dataclass(frozen=True, eq=False)
class Contents:
    model: Model
    plan: Plan | None
    suggestions: Sequence[Suggestion]
    urdf: Path | None = None  # where the robot's meshes are looked for, if the model holds none

    @cached_property
    def views(self) -> list["View"]:
        return [View(self, constraint) for constraint in self.model.problem.unknown.values()]


class View:
    """Paths are (rows, coordinates), of one of the space's points: `tip`, the farthest along the robot."""

    def __init__(self, contents: Contents, constraint: Unknown) -> None:
        model, plan = contents.model, contents.plan
        problem, space = model.problem, constraint.space
        self.contents, self.model, self.constraint = contents, model, constraint
        self.names, self.region = space.coordinates, model.regions[constraint.name]
        robot = problem.system.robot
        joints = [robot["frames"][frame]["joint"] for frame in space.frames if robot and frame in robot["frames"]]
        self.tip = max(range(len(joints)), key=lambda point: (joints[point], point), default=0)
        self.paths = [track[:, self.tip] for track in tracks(problem, constraint)]
        self.outliers = {index for index, fit in enumerate(model.findings.fits) if fit["outlier"]}
        self.contacts: list[Contact] = [each for each in model.contacts() if each["constraint"] == constraint.name]
        self.touches = np.reshape([each["position"] for each in self.contacts], (-1, len(self.names)))
        about_states = problem.system.about_states(space.program)
        self.plan: Floats | None = None
        if plan and about_states:  # a straight line between two rows is a curve in these coordinates
            self.plan = locate(problem, constraint, subdivided(plan.states))[:, self.tip]
        elif plan:
            self.plan = space.locate(problem.system, plan.states, plan.controls)[:, self.tip]
        ends = [np.array([each.start, each.goal]) for each in contents.suggestions if about_states]
        self.suggestions = [locate(problem, constraint, pair)[:, self.tip] for pair in ends]
        self.limits = self._limits(about_states)

    @property
    def keeps_in(self) -> bool:
        return isinstance(self.constraint, Boxes) and not self.constraint.keep_out

    @property
    def shows_robot(self) -> bool:
        """Whether its coordinates are the robot's own workspace."""
        system, space = self.model.problem.system, self.constraint.space
        mounted = system.tracked is not None and space.kind == "names" and space.coordinates == ("x", "y", "z")
        return system.robot is not None and (mounted or space.kind in ("position", "body_points"))

    @property
    def titles(self) -> list[str]:
        """Each coordinate's name, with its unit. A problem does not state the unit of a state that is only a name."""
        system, kind = self.model.problem.system, self.constraint.space.kind
        units = dict.fromkeys(self.names, "m" if kind in ("position", "body_points") else "rad")
        if kind == "names":
            known = [*(system.states if system.robot else ()), *(POSE_STATES if system.tracked else ())]
            angles = {*system.layout.angles, *(POSE_STATES[3:] if system.tracked else ())}
            units = {name: "rad" if name in angles else "m" for name in known}
        elif kind == "expressions":
            units = {}
        return [f"{name} ({units.get(name, 'recorded units')})" for name in self.names]

    def _limits(self, about_states: bool) -> Floats:
        """(2, coordinates): all of `within` for obstacles, but only the neighbourhood of a robot or of a limit."""
        problem, constraint, width = self.model.problem, self.constraint, len(self.names)
        seen = np.vstack([visited(problem, constraint), *([] if self.plan is None else [self.plan])])
        if not problem.demonstrations and about_states and not self.keeps_in:
            states = sample_states(problem, 500, np.random.default_rng(0))
            seen = np.vstack([seen, locate(problem, constraint, states).reshape(-1, width)])
        if self.keeps_in:
            seen = np.vstack([seen, *_safe_corners(self.region, width)])
        seen = np.vstack([seen, *self.suggestions])
        seen = seen[np.isfinite(seen).all(axis=1)]
        if not len(seen):
            seen = constraint.within[:, :width] if isinstance(constraint, Boxes) else np.outer([-1, 1], np.ones(width))
        span = np.ptp(seen, axis=0)
        margin = (0.12 if self.shows_robot else 0.25) * np.maximum(span, span.max() / 4 or 1)
        limits = np.array([seen.min(axis=0) - margin, seen.max(axis=0) + margin])
        if self.shows_robot:
            return np.array([np.minimum(limits[0], -margin / 2), np.maximum(limits[1], margin / 2)])
        if isinstance(constraint, Boxes) and constraint.keep_out:
            whole = np.vstack([constraint.within[:, :width], seen])
            return np.array([whole.min(axis=0), whole.max(axis=0)])
        return limits


def _safe_corners(region: Region, width: int) -> list[Floats]:
    if not isinstance(region, BoxRegion):
        return []
    return list(np.clip(region.must, *region.within)[..., :width])


def subdivided(states: Floats) -> Floats:
    """The same motion, with rows added on its straight lines until it has about MAX_DRAWN_ROWS."""
    parts = MAX_DRAWN_ROWS // len(states)
    if parts < 2:
        return states
    between = np.linspace(states[:-1], states[1:], parts, endpoint=False, axis=1)
    return np.vstack([between.reshape(-1, states.shape[1]), states[-1:]])


def drawn_rows(count: int, most: int = MAX_DRAWN_ROWS) -> list[int]:
    """Which rows of a long recording to draw."""
    return [int(row) for row in np.linspace(0, count - 1, min(count, most, MAX_DRAWN_ROWS)).round()]
