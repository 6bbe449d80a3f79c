"""Where one query may go: the states and straight lines that a model allows."""

from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Bools, Floats
from ..budget import Budget
from ..model._kernel import bridge_rows, find_route, project_rows, shorten_rows
from ..model.checker import Checker, Rule
from ..model.model import Model
from ..model.motion.check import passes
from ..model.regions import BoxRegion
from ..model.volumes.extents import extent, plain_columns
from .optimisation.walls import planning_boxes

NARROW = 0.2  # limits that fewer random states than this obey are projected onto


class FreeSpace:
    """The states that are accepted under `max_risk` or, with `allow_unsure`, all that are not unsafe.

    Under surroundings the model knows the robot's body, and states in which it may touch itself are left out.
    """

    def __init__(self, model: Model, ends: Floats, allow_unsure: bool, max_risk: float = 0.0) -> None:
        self.model, self.ends, (self.start, self.goal) = model, ends, ends
        self.allow_unsure, self.max_risk = allow_unsure, max_risk
        surveys = _surveys.setdefault(model, {})
        if allow_unsure not in surveys:
            surveys[allow_unsure] = _survey(model, extent(model), allow_unsure)
        survey = surveys[allow_unsure]
        if (self.ends < survey.extent[0]).any() or (self.ends > survey.extent[1]).any():
            survey = _survey(model, extent(model, around=list(ends)), allow_unsure)
        # A state that only has to stay in a range goes straight from start to goal, so nothing is searched there.
        self.bounds = np.where(survey.searched, survey.bounds, np.sort(self.ends, axis=0))
        self.is_narrow, self.shown = survey.limits is not None, survey.shown
        limits, avoids_itself = survey.limits and survey.limits.kernel, model.surroundings is not None
        self.query = (model.checker.kernel, limits, self.bounds.tobytes(), max_risk, allow_unsure, avoids_itself)

    def allows_each(self, states: Floats, checker: Checker | None = None) -> Bools:
        return (checker or self.model.checker).accepts_each(states, self.max_risk, self.allow_unsure)

    def allows_motion(self, states: Floats, controls: Floats) -> bool:
        """Whether a motion passes the whole check, the rules on steps, controls and time included."""
        region = self.model.surroundings
        if region and any(region.first_self_collision(*line) is not None for line in pairwise(states)):
            return False
        return passes(self.model, states, controls, self.allow_unsure, self.max_risk)

    def project(self, states: Floats) -> Floats:
        """Each state moved onto the narrow limits, or left where it is if that fails."""
        if not self.is_narrow:
            return states
        return np.frombuffer(project_rows(self.query, states.tobytes())).reshape(states.shape)

    def bridged(self, path: Floats) -> Floats | None:
        """The path with every line proved, and bent where it would leave narrow limits; None if one cannot be."""
        return self._rows(bridge_rows(self.query, path.tobytes()))

    def route(self, random: np.random.Generator, budget: Budget) -> Floats | None:
        """A shortened path by RRT-Connect whose every line is proved, or None if time runs out."""
        seed = int(random.integers(2**63))
        return self._rows(find_route(self.query, self.ends.tobytes(), seed, budget.remaining()))

    def shortened(self, path: Floats, random: np.random.Generator, budget: Budget) -> Floats | None:
        """For a path whose every line is proved, and stays so."""
        return self._rows(shorten_rows(self.query, path.tobytes(), int(random.integers(2**63)), budget.remaining()))

    def _rows(self, data: bytes | None) -> Floats | None:
        return None if data is None else np.frombuffer(data).reshape(-1, len(self.start)).copy()


@dataclass(frozen=True, eq=False)
class _Survey:
    """What the queries of one model share. Making it takes longer than a plan."""

    extent: Floats
    bounds: Floats
    searched: Bools
    limits: Checker | None  # of the narrow rules
    shown: Floats  # the takes' states


_surveys: WeakKeyDictionary[Model, dict[bool, _Survey]] = WeakKeyDictionary()


def _survey(model: Model, whole: Floats, allow_unsure: bool) -> _Survey:
    names, bounds = model.states, whole.copy()
    searched = np.full(len(names), model.surroundings is not None)
    for rule in model.checker.rules:
        columns = plain_columns(rule, names)
        if columns and isinstance(rule.region, BoxRegion) and not rule.region.keep_out:
            if len(boxes := planning_boxes(rule.region, allow_unsure)):
                bounds[:, columns] = np.clip(bounds[:, columns], boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0))
            if len(boxes) == 1:
                continue
        searched |= [name in rule.program.inputs for name in names]
    narrow = _narrow_rules(model, bounds, allow_unsure)
    shown = np.vstack([whole[:0], *(each.states for each in model.problem.demonstrations)])
    return _Survey(whole, bounds, searched, Checker(names, narrow) if narrow else None, shown)


def _narrow_rules(model: Model, bounds: Floats, allow_unsure: bool) -> list[Rule]:
    names = model.states
    states = np.random.default_rng(0).uniform(bounds[0], bounds[1], (300, len(names)))
    limits, obeyed = [], np.ones(len(states), dtype=bool)
    for rule in model.checker.rules:
        if not (isinstance(rule.region, BoxRegion) and (rule.region.keep_out or plain_columns(rule, names))):
            allowed = Checker(names, [rule]).accepts_each(states, allow_unsure=allow_unsure)
            limits += [] if allowed.all() else [rule]
            obeyed &= allowed
    # A descent slides along a limit that it is projected onto, and sticks at any other.
    return limits if obeyed.mean() < NARROW or model.surroundings else []
