"""Climbs to the likeliest layout of the boxes, and keeps every box of every layout that is nearly as likely."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from .....arrays import Bools, Floats
from .likelihood import ABSENT, Layout, Likelihood, argbest

# Differences of log-likelihood.
_NEAR = 6.0  # layouts this close to the best are as good as it
_NEAR_SHARE = 0.1  # and so are those that lose this share of a box's gain: the model's own error grows with it
_WORTH_CLIMBING = 15.0
_SWEEPS, _MOST_CLIMBS = 3, 6

Context = tuple[tuple[int, int], ...]  # the kind and the choice of each other box


class Layouts:
    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self.best = likelihood, likelihood.start
        # Slots with the same candidates are of one kind: it does not matter which of them holds which box.
        self._kinds = [id(slot.candidates) for slot in likelihood.slots]
        self._scans: dict[int, dict[Context, Floats]] = {kind: {} for kind in self._kinds}
        self._seen = {self.best.choices: self.best}
        self._movable = [place for place, slot in enumerate(likelihood.slots) if len(slot.candidates) > 1]
        self._improve()
        # From here on `best` is fixed, so that all answers speak of one layout.
        best = self.best
        self._own = [self._scan(best, place) for place in range(len(best.choices))]
        self._least = [best.score - self._tolerance(best, place) for place in range(len(best.choices))]
        self.best = best

    def near(self, place: int) -> Bools:
        """The candidates that could stand in one slot of the best layout. So can any whose score is not known."""
        return ~(self._own[place] < self._least[place])

    def anywhere(self, place: int) -> Bools:
        """Those that could, if the other boxes moved too."""
        return ~(np.max(list(self._scans[self._kinds[place]].values()), axis=0) < self._least[place])

    def wherever_needed(self, place: int) -> Bools:
        """The same, but not where the other boxes do so well that any candidate would do."""
        scans, least = np.array(list(self._scans[self._kinds[place]].values())), self._least[place]
        return np.asarray(~(scans[~(scans >= least).all(axis=1)] < least).all(axis=0))

    def rivals(self) -> list[tuple[int, ...]]:
        """The choices of other layouts that are as good, best first."""
        whole = [each for each in self._seen.values() if ABSENT not in each.choices]
        near = sorted((each for each in whole if each.score > self.best.score - _NEAR), key=lambda each: -each.score)
        distinct = {self._context(each.choices): each.choices for each in near}
        return [choices for key, choices in distinct.items() if key != self._context(self.best.choices)]

    def _tolerance(self, layout: Layout, place: int) -> float:
        gain = layout.score - self._changed(layout, place, ABSENT).score
        return _NEAR + _NEAR_SHARE * float(np.maximum(gain, 0))

    def _improve(self) -> None:
        self._climb(self.best)
        for sweep in range(_SWEEPS):
            before, pairs = self.best, list(permutations(self._movable, 2))
            shares = 1 - 0.5**sweep, 1 - 0.5 ** (sweep + 1)  # most searches end after a sweep or two
            told = self._likelihood.budget.each("finding what else fits", pairs, *shares)
            traded = [each for pair in told if (each := self._traded(*pair))]
            distinct = {self._context(each.choices): each for each in traded}.values()
            for rival in sorted(distinct, key=lambda each: -each.score)[:_MOST_CLIMBS]:
                if rival.score > before.score - _WORTH_CLIMBING:
                    self._climb(rival)
            if not self.best.score > before.score + 1:
                break

    def _traded(self, first: int, second: int) -> Layout | None:
        """One box may take over another's work, and so free it to be somewhere else."""
        best = self.best
        moved = self._filled(self._changed(best, first, ABSENT), second)
        return self._filled(moved, first) if moved.choices[second] != best.choices[second] else None

    def _climb(self, layout: Layout) -> None:
        for _ in range(_SWEEPS):
            before = layout
            for place in self._movable:
                layout = max(layout, self._filled(layout, place), key=lambda each: each.score)
            if layout is before:
                break

    def _filled(self, layout: Layout, place: int) -> Layout:
        return self._changed(layout, place, argbest(self._scan(layout, place)))

    def _changed(self, layout: Layout, place: int, choice: int) -> Layout:
        choices = _with(layout.choices, place, choice)
        if choices not in self._seen:
            found = self._seen[choices] = self._likelihood.changed(layout, place, choice)
            if found.score > self.best.score and ABSENT not in choices:
                self.best = found
        return self._seen[choices]

    def _scan(self, layout: Layout, place: int) -> Floats:
        scans, others = self._scans[self._kinds[place]], self._context(_with(layout.choices, place, ABSENT))
        if others not in scans:
            bare = self._changed(layout, place, ABSENT)
            scans[others] = self._likelihood.scan(layout, bare, place, self.best, self._tolerance(self.best, place))
        return scans[others]

    def _context(self, choices: Sequence[int]) -> Context:
        return tuple(sorted(each for each in zip(self._kinds, choices, strict=True) if each[1] != ABSENT))


def _with(choices: Sequence[int], place: int, choice: int) -> tuple[int, ...]:
    return (*choices[:place], choice, *choices[place + 1 :])
