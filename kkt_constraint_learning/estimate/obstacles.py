"""From the best boxes to all that may be unsafe, and the cores that must be."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..feasible.empty_boxes import OUTWARD
from .candidates import guess_gains
from .explanation import Explanation, Shape
from .scatter import Scatter
from .search import Search, Slot

CLEARANCE = 1.5  # in wobbles: how far even the closest demonstration is taken to stay from a constraint
_CORE_LOSS = 0.2  # a side is drawn in until the box has lost this share of its gain
_RIVALS = 6


@dataclass(frozen=True, eq=False)
class Obstacle:
    """One box of the best explanation."""

    shape: Shape
    gains: Floats  # for each demonstration
    near: Floats  # (n, 2, axes): the boxes that could stand in its place
    core: Floats | None


def survey(search: Search, best: Explanation, scatter: Scatter) -> tuple[list[Obstacle], list[Explanation]]:
    """Each obstacle of `best`, and other explanations that are as good."""
    obstacles, rivals = [], []
    for shape in search.obstacles(best):
        slot, base = search.slot_of(shape), best.without(shape)
        gains = (base.regrets - best.regrets).clip(min=0)
        limit = best.regret + scatter.tolerance(float(gains.sum()))
        near = [shape.value[None], search.near(base, slot, limit)]
        # Another box may take over this one's work, and so free it to be somewhere else.
        for other in search.obstacles(base) if slot in search.counted and len(near[1]) < len(slot.candidates) else ():
            if (own := search.slot_of(other)) in search.counted and _could_replace(own, slot, shape.value):
                rest = base.without(other)
                moved = search.filled(rest, own)
                if moved.regret < base.regret - scatter.unit:
                    near.append(search.near(moved, slot, limit))
                    if (rival := search.filled(moved, slot)).regret < limit:
                        rivals.append(rival)
        boxes = np.concatenate(near)
        core = core_of(base, slot, shape.value, scatter, CLEARANCE) if scatter.confirmed(gains) else None
        obstacles.append(Obstacle(shape, gains, boxes, _common(core, np.concatenate(near[:2]))))
    return obstacles, sorted(rivals, key=lambda each: each.regret)[:_RIVALS]


def core_of(base: Explanation, slot: Slot, box: Floats, scatter: Scatter, clearance: float) -> Floats | None:
    """The part of a box that its gain cannot do without. A largest box runs on wherever nobody went."""
    name, size = slot.constraint.name, slot.constraint.min_size
    innermost = np.array([slot.prior.highest[0], slot.prior.lowest[1]]) * OUTWARD
    sides = box * OUTWARD
    room = (sides - np.maximum(innermost, size - sides[::-1])).clip(min=0)
    wobble = np.broadcast_to(scatter.wobbles[name], box.shape)
    shares = np.linspace(0, 1, 65)
    drawn = np.minimum(clearance * wobble, sides - innermost)
    for side in zip(*np.nonzero(room), strict=True):
        boxes = np.repeat(sides[None], len(shares), axis=0)
        boxes[:, side[0], side[1]] -= shares * room[side]
        gains = guess_gains(base, name, boxes * OUTWARD)
        lost = gains < gains[0] - max(_CORE_LOSS * gains[0], scatter.tolerance(0))
        drawn[side] = max(drawn[side], room[side] * (shares[lost.argmax()] if lost.any() else 1))
    core = (sides - drawn) * OUTWARD
    return core if (core[0] < core[1]).all() else None


def _common(core: Floats | None, boxes: Floats) -> Floats | None:
    if core is None:
        return None
    common = np.array([np.maximum(core[0], boxes[:, 0].max(axis=0)), np.minimum(core[1], boxes[:, 1].min(axis=0))])
    return common if (common[0] < common[1]).all() else None


def _could_replace(other: Slot, slot: Slot, box: Floats) -> bool:
    """Whether a box of the other slot could reach where `box` is."""
    reach = other.candidates
    same = other.constraint is slot.constraint
    return same and bool(((reach[:, 0] < box[1]) & (box[0] < reach[:, 1])).all(axis=1).any())
