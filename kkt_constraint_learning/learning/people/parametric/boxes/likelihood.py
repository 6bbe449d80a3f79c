"""How likely the demonstrations are under one layout of the boxes, and under every change of one box.

Each demonstration keeps a clearance of its own from each box, or does not mind the box at all. Its noise has an
unknown size, so its score is the logarithm of its misfit. A score that could not be computed is NaN.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....arrays import Floats, Ints, Singles
from ..residuals.explanation import Explanation
from ..residuals.scatter import Scatter
from .forecast import CLEARANCES, Fence, Forecast
from .search import Slot

ABSENT = -1
_PRICES = np.array([0, 1, 1, 1, 1, 2, 3.0])  # of not minding a box, then of each clearance: wide berths are rarer
_LIMIT_CLEARANCES = (
    0.0,
    0.6,
    1.2,
    2.0,
)  # in standard deviations of the noise, from a limit that lies where the farthest demonstration went
_FLOOR = 0.36  # a misfit below this, for each mode, is luck
_BENDING = 0.02  # the linear model errs in proportion to the detour
_BEHIND = 20.0  # the most that the remaining demonstrations are taken to make up, beyond what is hoped of them


@dataclass(frozen=True, eq=False)
class Layout:
    """A candidate for each slot, and how each demonstration treats it."""

    choices: tuple[int, ...]
    levels: Ints  # (demonstrations, slots + limits): the index of each one's price or clearance
    scores: Floats  # each demonstration's log-likelihood

    @property
    def score(self) -> float:
        return float(self.scores.sum())


class Likelihood:
    def __init__(self, limited: Explanation, slots: Sequence[Slot], scatter: Scatter, choices: Sequence[int]) -> None:
        """`limited` holds every shape but the slots' boxes. `choices` are a good layout, which sets the scale."""
        self.slots, self.budget = slots, limited.trial.budget
        names = list({slot.constraint.name for slot in slots})
        self._forecasts = [Forecast(each, scatter, names) for each in limited.trial.responses]
        fences = [list(map(each.fence, own)) for each, own in zip(self._forecasts, limited.walls, strict=True)]
        limits = len(limited.shapes)
        self._known = [own[: len(own) - limits] for own in fences]
        self._limits = [own[len(own) - limits :] for own in fences]
        self._fences: dict[tuple[int, int, int], Fence] = {}
        self._modes = np.array([max(each.modes, 1) for each in self._forecasts])
        detours = np.array([each.pull @ each.pull for each in self._forecasts]) / self._modes
        self._weights = self._modes / 2 / (1 + _BENDING * detours)
        rough = self._settled(tuple(choices), np.ones((len(fences), len(choices) + limits), dtype=int))
        misfits = np.array([self._misfit(d, choices, own) for d, own in enumerate(rough.levels)]) / self._modes
        usual = np.median(misfits)
        # A demonstration that is poorly explained has less say.
        self._weights *= np.minimum(1, (usual + 1e-9) / (misfits + 1e-9))
        self._usual = -self._weights * np.log(_FLOOR + usual)
        self.start = self._settled(rough.choices, rough.levels)

    def changed(self, layout: Layout, place: int, choice: int) -> Layout:
        choices, levels = (*layout.choices[:place], choice, *layout.choices[place + 1 :]), layout.levels.copy()
        for d, own in enumerate(levels):
            own[place] = self._best_level(d, choices, own, place)
        return self._settled(choices, levels)

    def scan(self, layout: Layout, bare: Layout, place: int, hoped: Layout, tolerance: float) -> Floats:
        """The score with each candidate in one slot; minus infinity for those far more than `tolerance` behind.

        `bare` is `layout` with the slot empty, in which a demonstration may treat the other boxes otherwise.
        """
        others = [each for each in range(len(layout.choices)) if each != place]

        def scores(d: int, tried: Ints) -> Floats:
            alike = ((layout.levels[d, others] > 0) == (bare.levels[d, others] > 0)).all()
            treatments = [layout.levels[d]] if alike else [layout.levels[d], bare.levels[d]]
            found = np.hstack([self._scores(d, layout.choices, each, place, tried) for each in treatments])
            return np.asarray(found.max(axis=1, initial=bare.scores[d]))

        count, hopes = len(self.slots[place].candidates), np.max([hoped.scores, self._usual, bare.scores], axis=0)
        # The demonstrations that need a box most come first, and rule out most candidates for the rest.
        order = np.argsort(bare.scores - hopes).tolist()
        totals, alive, leading = np.full(count, hopes.sum()), np.arange(count), -np.inf
        for step, d in enumerate(order):
            self.budget.check()
            totals[alive] += scores(d, alive) - hopes[d]
            if (step + 1).bit_count() == 1:
                leader = alive[[argbest(totals[alive])]]
                rest = sum(scores(e, leader)[0] - hopes[e] for e in order[step + 1 :])
                leading = max(leading, totals[leader[0]] + rest)
            hopeless = totals[alive] < leading - tolerance - _BEHIND
            totals[alive[hopeless]] = -np.inf
            if not len(alive := alive[~hopeless]):
                break
        return totals

    def _settled(self, choices: tuple[int, ...], levels: Ints) -> Layout:
        """With each demonstration's clearances chosen in turn."""
        levels, scores, boxes = levels.copy(), np.zeros(len(levels)), len(choices)
        for d, own in enumerate(levels):
            self.budget.check()
            for _ in range(2):
                before = own.copy()
                for place in (*range(boxes, len(own)), *range(boxes)):
                    own[place] = self._best_level(d, choices, own, place)
                if (before == own).all():
                    break
            scores[d] = self._score(d, np.array(self._misfit(d, choices, own))) - _PRICES[own[:boxes]].sum()
        return Layout(choices, levels, scores)

    def _best_level(self, d: int, choices: Sequence[int], levels: Ints, place: int) -> int:
        if place >= len(choices):
            tried = np.where(np.arange(len(levels)) == place, np.arange(len(_LIMIT_CLEARANCES))[:, None], levels)
            return argbest(-np.array([self._misfit(d, choices, each) for each in tried]))
        if choices[place] == ABSENT:
            return 0
        return argbest(self._scores(d, choices, levels, place, np.array([choices[place]]))[0])

    def _scores(self, d: int, choices: Sequence[int], levels: Ints, place: int, tried: Ints) -> Floats:
        """(tried, prices), while the other boxes keep their levels."""
        slot, others = self.slots[place], np.where(np.arange(len(levels)) == place, 0, levels)
        walls = self._walls(d, choices, others)
        misfits = self._forecasts[d].misfits(*walls, slot.constraint.name, slot.candidates[tried])
        return np.asarray(self._score(d, misfits) - _PRICES - _PRICES[others[: len(choices)]].sum())

    def _score(self, d: int, misfit: Floats) -> Floats:
        return np.asarray(-self._weights[d] * np.log(_FLOOR + misfit / self._modes[d]))

    def _misfit(self, d: int, choices: Sequence[int], levels: Ints) -> float:
        return self._forecasts[d].misfit(*self._walls(d, choices, levels))

    def _walls(self, d: int, choices: Sequence[int], levels: Ints) -> tuple[Singles, Singles]:
        kept = [(each, 0.0) for each in self._known[d]]
        kept += zip(self._limits[d], np.take(_LIMIT_CLEARANCES, levels[len(choices) :]), strict=True)
        for place, choice in enumerate(choices):
            if levels[place]:
                if (key := (d, place, choice)) not in self._fences:
                    slot = self.slots[place]
                    self._fences[key] = self._forecasts[d].fence_round(slot.constraint.name, slot.candidates[choice])
                kept.append((self._fences[key], CLEARANCES[levels[place] - 1]))
        none = np.zeros((0, len(self._forecasts[d].pull)), dtype=np.float32)
        pushes = np.concatenate([none, *(fence.pushes for fence, _ in kept)])
        return pushes, np.concatenate([none[:, 0], *(fence.gaps(clearance) for fence, clearance in kept)])


def argbest(scores: Floats) -> int:
    """The highest score that is known."""
    return int(np.where(np.isnan(scores), -np.inf, scores).argmax())
