"""From the best boxes to all that may be unsafe, and the cores that must be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..feasible.empty_boxes import OUTWARD
from .candidates import guess_gains
from .explanation import Explanation, Shape
from .scatter import EVIDENT, Scatter
from .search import Search, Slot

CLEARANCE = 0.6  # in wobbles: how far even the closest demonstration is taken to stay from a constraint
_CORE_LOSS = 0.08  # a side is drawn in until the box has lost this share of its gain
_BLUR, _SKIRTED = 1.5, 6.0  # in wobbles
_RIVALS = 6


@dataclass(frozen=True, eq=False)
class Obstacle:
    """One box of the best explanation."""

    shape: Shape
    gains: Floats  # for each demonstration
    near: Floats  # (n, 2, axes): the boxes that could stand in its place
    core: Floats | None
    traded: Sequence[Floats] = ()  # further such boxes, for when another box takes over its work

    @property
    def anywhere(self) -> Floats:
        return np.concatenate([self.near, *self.traded])


def survey(search: Search, best: Explanation, scatter: Scatter) -> tuple[list[Obstacle], list[Explanation]]:
    """Each obstacle of `best`, and other explanations that are as good."""
    obstacles, rivals = [], []
    for shape in search.obstacles(best):
        slot, base = search.slot_of(shape), best.without(shape)
        gains = (base.regrets - best.regrets).clip(min=0)
        gain = float(gains.sum())
        near = [search.near(base, best, best.regret, scatter, gain)]
        # Another box may take over this one's work, and so free it to be somewhere else.
        for other in search.obstacles(base) if slot in search.counted and len(near[0]) <= len(slot.candidates) else ():
            if (own := search.slot_of(other)) in search.counted and _could_replace(own, slot, shape.value):
                moved = search.filled(base.without(other), own)
                if moved.regret < base.regret - scatter.unit:
                    rival = search.filled(moved, slot)
                    # A box with more freedom can always stand in for one with less, so it has to do plainly better.
                    freer = len(own.candidates) > len(slot.candidates)
                    if rival.regret < best.regret + (-scatter.tolerance(0) if freer else scatter.tolerance(gain)):
                        near.append(search.near(moved, rival, best.regret, scatter, gain))
                        rivals.append(rival)
        confirmed = scatter.confirmed(slot.constraint, gains)
        core = core_of(base, slot, near[0], scatter, CLEARANCE) if confirmed else None
        obstacles.append(Obstacle(shape, gains, near[0], core, near[1:]))
    return obstacles, sorted(rivals, key=lambda each: each.regret)[:_RIVALS]


def core_of(base: Explanation, slot: Slot, near: Floats, scatter: Scatter, clearance: float) -> Floats | None:
    """The part of the boxes `near`, best first, that their gain cannot do without, less the clearance."""
    wobble, sides = scatter.wobbles[slot.constraint.name], near * OUTWARD
    needed = _needed(base, slot, near[0], scatter)
    # A side close to the needed part is one that people skirted. A far one only runs on where nobody went.
    window = needed + _SKIRTED * wobble
    fullest = sides[np.minimum(sides, window).sum(axis=1).clip(min=0).prod(axis=1).argmax()]
    core = np.where(fullest < window, fullest, needed + _BLUR * wobble).clip(max=fullest - clearance * wobble)
    core = np.maximum(core, np.array([slot.prior.highest[0], slot.prior.lowest[1]]) * OUTWARD) * OUTWARD
    everywhere = (sides + window[::-1] > 0).all()  # or else the obstacle could as well be in another place
    return core if (core[0] < core[1]).all() and everywhere else None


def _needed(base: Explanation, slot: Slot, box: Floats, scatter: Scatter) -> Floats:
    """Each side, measured outward, after drawing it in until the gain suffers."""
    sides, innermost = box * OUTWARD, np.array([slot.prior.highest[0], slot.prior.lowest[1]]) * OUTWARD
    room = (sides - np.maximum(innermost, slot.constraint.min_size - sides[::-1])).clip(min=0)
    shares, needed = np.linspace(0, 1, 129), sides.copy()
    for end, axis in zip(*np.nonzero(room), strict=True):
        boxes = np.repeat(sides[None], len(shares), axis=0)
        boxes[:, end, axis] -= shares * room[end, axis]
        gains = guess_gains(base, slot.constraint, boxes * OUTWARD)
        losses = gains[:, :1] - gains  # the demonstration that loses most has no say, in case it is a bad one
        allowed = max(_CORE_LOSS * gains[:, 0].sum(), EVIDENT * scatter.unit / 4)
        lost = losses.sum(axis=0) - losses.max(axis=0) > allowed
        needed[end, axis] = boxes[lost.argmax() if lost.any() else -1, end, axis]
    return needed


def _could_replace(other: Slot, slot: Slot, box: Floats) -> bool:
    """Whether a box of the other slot could reach where `box` is."""
    reach = other.candidates
    same = other.constraint is slot.constraint
    return same and bool(((reach[:, 0] < box[1]) & (box[0] < reach[:, 1])).all(axis=1).any())
