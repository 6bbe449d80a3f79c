"""From the best boxes to all that may be unsafe, and the cores that must be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from .....arrays import Floats
from .....model.volumes.box_sets import OUTWARD
from ..residuals.explanation import Explanation, Shape
from ..residuals.scatter import EVIDENT, Scatter
from .candidates import guess_gains
from .layouts import Layouts
from .likelihood import Likelihood
from .search import Search, Slot

# In standard deviations of the noise: how far even the closest demonstration is taken to stay from a constraint.
CLEARANCE = 0.6
_CORE_LOSS = 0.08  # a side is drawn in until the box has lost this share of its gain
_BLUR, _SKIRTED = 1.5, 6.0  # in standard deviations of the noise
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


@dataclass(frozen=True, eq=False)
class Survey:
    best: Explanation
    obstacles: Sequence[Obstacle]  # one for each of its boxes
    rivals: Sequence[Explanation] = ()  # other explanations that are as good


def survey(search: Search, fitted: Explanation, scatter: Scatter, surplus: Sequence[Shape]) -> Survey:
    """Stated boxes move to where they are likeliest. `surplus` are further boxes, which stay where they are.

    Regret chose the number of boxes of `boxes: auto`, so its boxes stand, and the likelihood only adds doubt.
    """
    shapes = search.obstacles(fitted)
    # With `unseen_boxes`, safe is what was swept, wherever the boxes lie.
    slots = [search.slot_of(shape) for shape in shapes]
    if all(slot.constraint.unseen_boxes for slot in slots):
        return Survey(fitted, [_obstacle(search, fitted, shape, scatter) for shape in shapes])
    limited = reduce(Explanation.without, shapes, fitted)
    slots = [
        _held(slot, shape) if slot.constraint.unseen_boxes else slot for slot, shape in zip(slots, shapes, strict=True)
    ]
    slots += [_held(search.slot_of(shape), shape) for shape in surplus]
    start = [slot.index(shape.value) for slot, shape in zip(slots, [*shapes, *surplus], strict=True)]
    layouts = Layouts(Likelihood(limited, slots, scatter, start))

    def explanation(choices: Sequence[int]) -> Explanation:
        moved = (
            slot.shape(slot.candidates[choice]) if slot in search.counted else shape
            for shape, slot, choice in zip(shapes, slots, choices, strict=False)
        )
        return reduce(Explanation.plus, moved, limited)

    others = layouts.rivals()[:_RIVALS] if search.counted else []
    best, *rivals = map(explanation, [layouts.best.choices, *others])
    obstacles = []
    for place, (slot, shape) in enumerate(zip(slots, search.obstacles(best), strict=False)):
        if slot in search.counted:
            near = np.concatenate([shape.value[None], slot.candidates[layouts.near(place)]])
            found = _obstacle(search, best, shape, scatter, near)
            core = found.core if all(_shares_core(each, found) for each in rivals) else None
            obstacles.append(replace(found, core=core, traded=[slot.candidates[layouts.anywhere(place)]]))
        else:
            traded = [slot.candidates[layouts.wherever_needed(place)]] if slot in search.open else []
            obstacles.append(replace(_obstacle(search, best, shape, scatter), traded=traded))
    return Survey(best, obstacles, rivals)


def _held(slot: Slot, shape: Shape) -> Slot:
    return replace(slot, candidates=shape.value[None])


def _obstacle(
    search: Search, best: Explanation, shape: Shape, scatter: Scatter, near: Floats | None = None
) -> Obstacle:
    slot, base = search.slot_of(shape), best.without(shape)
    gains = (base.regrets - best.regrets).clip(min=0)
    near = search.near(base, best, scatter) if near is None else near
    core = core_of(base, slot, near, scatter, CLEARANCE) if scatter.confirmed(slot.constraint, gains) else None
    return Obstacle(shape, gains, near, core)


def _shares_core(rival: Explanation, obstacle: Obstacle) -> bool:
    if obstacle.core is None:
        return False
    middle, constraint = obstacle.core.mean(axis=0), obstacle.shape.constraint
    boxes = [each.value for each in rival.shapes if each.constraint is constraint]
    return any(((low <= middle) & (middle <= high)).all() for low, high in boxes)


def core_of(base: Explanation, slot: Slot, near: Floats, scatter: Scatter, clearance: float) -> Floats | None:
    """The part of the boxes `near`, best first, that their gain cannot do without, less the clearance."""
    deviation, sides = scatter.deviations[slot.constraint.name], near * OUTWARD
    needed = _needed(base, slot, near[0], scatter)
    # A side close to the needed part is one that people skirted. A far one only runs on where nobody went.
    window = needed + _SKIRTED * deviation
    fullest = sides[np.minimum(sides, window).sum(axis=1).clip(min=0).prod(axis=1).argmax()]
    core = np.where(fullest < window, fullest, needed + _BLUR * deviation).clip(max=fullest - clearance * deviation)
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
