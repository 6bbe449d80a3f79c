"""Finds the obstacles that remove most regret, and all the others that do nearly as well."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from .....arrays import Floats
from .....problem.constraints.boxes import Boxes, BoxPrior
from ..residuals.explanation import Explanation, Shape
from ..residuals.scatter import SPREAD, Scatter, scatter_of
from .candidates import guess_gains

MOST_BOXES = 40
_TRIED_RANKS = (0, 1, 3, 7, 15, 31)  # by guess; neighbours in rank are mostly the same box
_SWEEPS = 2


@dataclass(frozen=True, eq=False)
class Slot:
    """A place for one box, and the boxes (n, 2, axes) that could fill it."""

    constraint: Boxes
    prior: BoxPrior
    candidates: Floats

    def shape(self, box: Floats) -> Shape:
        return Shape(self.constraint, box, self.prior)

    def index(self, box: Floats) -> int:
        return int((self.candidates == box).all(axis=(1, 2)).nonzero()[0][0])


class Search:
    def __init__(self, slots: Sequence[Slot]) -> None:
        self.counted = [slot for slot in slots if slot.constraint.boxes is not None]
        self.open = [slot for slot in slots if slot.constraint.boxes is None]  # each may be filled many times
        self._slots = {slot.prior: slot for slot in slots}
        self._guesses: WeakKeyDictionary[Explanation, dict[int, Floats]] = WeakKeyDictionary()

    def slot_of(self, shape: Shape) -> Slot:
        return next(slot for prior, slot in self._slots.items() if prior is shape.prior)

    def obstacles(self, explanation: Explanation) -> list[Shape]:
        return [shape for shape in explanation.shapes if shape.prior in self._slots]

    def guesses(self, base: Explanation, slot: Slot) -> Floats:
        known, key = self._guesses.setdefault(base, {}), id(slot.candidates)
        if key not in known:
            known[key] = guess_gains(base, slot.constraint, slot.candidates).sum(axis=0)
        return known[key]

    def filled(self, base: Explanation, slot: Slot) -> Explanation:
        """`base` and the best box for the slot."""
        return best_among(base, slot, self.guesses(base, slot))

    def fit(self, base: Explanation) -> Explanation:
        """Adds a box for each counted slot, and as many to each open one as are evident."""
        waiting, best = list(self.counted), base
        while waiting:
            # Of slots that do about as well, the one with fewer choices goes first: the other has more left to try.
            tops = np.array([self.guesses(best, slot).max() for slot in waiting])
            able = [slot for slot, top in zip(waiting, tops, strict=True) if top >= 0.9 * tops.max()]
            slot = min(able, key=lambda each: len(each.candidates))
            waiting.remove(slot)
            best = self.filled(best, slot)
        for _ in range(2):
            best = self.improved(self.extended(best, self.open))
        return self._pruned(best)

    def extended(self, base: Explanation, slots: Sequence[Slot], caution: float = 1.0) -> Explanation:
        """`base` and further boxes while they are evident, against the noise that the last of them leaves."""
        chain, believed = [base], 0
        # Until the last real box is found the noise looks larger than it is, so look a little further.
        while slots and len(chain) - believed <= 3 and len(chain[-1].shapes) < MOST_BOXES:
            slot = max(slots, key=lambda each: self.guesses(chain[-1], each).max())
            chain.append(self.filled(chain[-1], slot))
            if self._is_needed(chain[-1], chain[-1].shapes[-1], caution):
                believed = len(chain) - 1
            elif chain[-1].regret > 0.9 * chain[-2].regret:
                break
        return chain[believed]

    def overfull(self, best: Explanation) -> Explanation:
        """`best` and any boxes that are plainly needed beyond the stated number."""
        return self.extended(best, self.counted, caution=2.0)

    def improved(self, best: Explanation, sweeps: int = _SWEEPS) -> Explanation:
        """Replaces each box in turn by the best one given the others."""
        for _ in range(sweeps):
            before = best.regret
            for shape in self.obstacles(best):
                rival = self.filled(best.without(shape), self.slot_of(shape))
                best = rival if rival.regret < best.regret else best
            if before - best.regret < scatter_of(best).unit:
                break
        return best

    def near(self, base: Explanation, filled: Explanation, scatter: Scatter) -> Floats:
        """The candidates that remove nearly as much regret as the one box that `filled` has beyond `base`.

        They are compared by their guesses: one contact for each demonstration can absorb less deviation than many, so a
        box wedged among the paths flatters itself less.
        """
        shape = next(each for each in filled.shapes if each not in base.shapes)
        slot = self.slot_of(shape)
        guesses = self.guesses(base, slot)
        gain = min(guesses.max(), max(base.regret - filled.regret, 0))
        kept = guesses >= gain - scatter.tolerance(gain)
        return np.concatenate([shape.value[None], slot.candidates[kept]])

    def _is_needed(self, best: Explanation, shape: Shape, caution: float = 1.0) -> bool:
        """Whether a box does more than fill the room that the warier demonstrations leave round the other boxes."""
        scatter = scatter_of(best)
        if not scatter.evident(shape.constraint, best.gains(shape) / caution):
            return False
        others = [
            replace(each, clearance=SPREAD * float(scatter.deviations[each.constraint.name].mean()))
            if each in self.obstacles(best)
            else each
            for each in best.shapes
            if each is not shape
        ]
        lenient = Explanation.of(best.trial, others)
        return scatter.evident(shape.constraint, (lenient.regrets - lenient.plus(shape).regrets) / caution)

    def _pruned(self, best: Explanation) -> Explanation:
        """Without the boxes of open slots that later ones made needless."""
        for shape in self.obstacles(best)[::-1]:
            if self.slot_of(shape) in self.open and not self._is_needed(best, shape):
                best = self.improved(best.without(shape), 1)
                return self._pruned(best)
        return best


def best_among(base: Explanation, slot: Slot, guesses: Floats) -> Explanation:
    order = np.argsort(-guesses)
    tried = [order[rank] for rank in _TRIED_RANKS if rank < len(order)]
    tried = [index for index in tried if guesses[index] > 0.6 * guesses[order[0]]] or tried[:1]
    return min((base.plus(slot.shape(slot.candidates[index])) for index in tried), key=lambda each: each.regret)
