"""Where one query may go: the states and straight lines that a model allows."""

import numpy as np

from ..arrays import Bools, Floats
from ..model.checker import Checker, Rule
from ..model.model import Model
from ..model.regions import BoxRegion
from ..model.volumes.extents import extent, plain_columns
from ..verdict import Verdict
from .optimisation.walls import planning_boxes

NARROW = 0.2  # limits that fewer random states than this obey are projected onto
DEEPEST_BRIDGE = 9


class FreeSpace:
    def __init__(self, model: Model, start: Floats, goal: Floats, allow_unsure: bool) -> None:
        self.model, self.start, self.goal, self.allow_unsure = model, start, goal, allow_unsure
        self.bounds = self._search_bounds()
        self.project = None
        if narrow := self._narrow_rules():
            from .projection import Projection

            self.project = Projection(narrow, model.states, self.bounds, allow_unsure)

    def allows(self, state: Floats) -> bool:
        return self.model.verdict(state) != Verdict.UNSAFE if self.allow_unsure else self.model.is_safe(state)

    def allows_each(self, states: Floats, checker: Checker | None = None) -> Bools:
        verdicts = (checker or self.model.checker).classify(states)
        return np.asarray(verdicts != Verdict.UNSAFE if self.allow_unsure else verdicts == Verdict.SAFE)

    def allows_line(self, start: Floats, end: Floats) -> bool:
        return self.model.checker.first_unproved(start, end, self.allow_unsure, locate=False) is None

    def bridge(self, start: Floats, end: Floats, depth: int = 0) -> list[Floats] | None:
        """The rows after `start` of a proved way to `end`: the straight line, bent to stay within narrow limits."""
        if self.allows_line(start, end):
            return [end]
        if not self.project or depth == DEEPEST_BRIDGE:
            return None
        middle = self.project((start + end) / 2)
        if middle is None or not self.allows(middle):
            return None
        if np.linalg.norm(middle - (start + end) / 2) > 0.4 * np.linalg.norm(end - start):
            return None
        first = self.bridge(start, middle, depth + 1)
        second = first and self.bridge(middle, end, depth + 1)
        return first + second if first and second else None

    def _search_bounds(self) -> Floats:
        """A state that only has to stay in a range goes straight from start to goal, so nothing is searched there."""
        names, ends = self.model.states, np.array([self.start, self.goal])
        bounds, searched = extent(self.model, around=list(ends)), np.zeros(len(names), dtype=bool)
        for rule in self.model.checker.rules:
            columns = plain_columns(rule, names)
            if columns and isinstance(rule.region, BoxRegion) and not rule.region.keep_out:
                boxes = planning_boxes(rule.region, self.allow_unsure)
                hull = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
                bounds[:, columns] = np.clip(bounds[:, columns], *hull)
                if len(boxes) == 1:
                    continue
            searched |= [name in rule.program.inputs for name in names]
        return np.where(searched, bounds, np.sort(ends, axis=0))

    def _narrow_rules(self) -> list[Rule]:
        names = self.model.states
        states = np.random.default_rng(0).uniform(self.bounds[0], self.bounds[1], (300, len(names)))
        limits, obeyed = [], np.ones(len(states), dtype=bool)
        for rule in self.model.checker.rules:
            if not (isinstance(rule.region, BoxRegion) and (rule.region.keep_out or plain_columns(rule, names))):
                allowed = self.allows_each(states, Checker(names, [rule]))
                limits += [] if allowed.all() else [rule]
                obeyed &= allowed
        return limits if obeyed.mean() < NARROW else []
