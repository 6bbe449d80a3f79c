"""The positions that a rule does not prove safe, as boxes; and the rest."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.verdict import Verdict
from ..model.regions import BoxRegion, inside
from ..motion.box_sets import clipped, joined, largest, outermost, padded, subtract
from ..motion.covers import subdivide
from ..motion.extents import plain_columns
from .merging import merged
from .targets import POSITION, PositionTarget

PADDING = 1e-6  # a box becomes a centre and a size, which rounds its sides
WALL = 100.0  # how far the walls reach beyond what was learned, at least
SPLITS = 4000  # of a curved or slanted boundary


@dataclass(frozen=True, eq=False)
class Workspace:
    """All that is in `room` and outside `blocked` is proved safe. The walls enclose the room."""

    room: Floats  # (2, 3)
    blocked: Floats  # (n, 2, 3)
    walls: Floats  # (n, 2, 3)
    notes: list[str]

    def free(self, count: int) -> Floats:
        return largest(joined(subtract(self.room[None], self.blocked, 20 * count)), count)


def workspace_of(target: PositionTarget, max_boxes: int) -> Workspace:
    if max_boxes < 1:
        raise InputError(f"max_boxes is {max_boxes}; give at least 1")
    finite = np.isfinite(target.bounds)
    size = abs(target.bounds[finite]).max(initial=0)
    beyond = np.outer([-1, 1], [size + max(WALL, 10 * size)] * 3)
    bounds = np.where(finite, target.bounds, beyond)
    room = padded(bounds[None], -PADDING)[0]
    unproved = _unproved(target, room)
    blocked = padded(merged(unproved, max_boxes, target.shown), PADDING)
    walls = subtract(beyond[None], np.where(finite, room, beyond)[None])
    notes = []
    shown = target.shown[target.checker.classify(target.shown) == Verdict.SAFE]
    if lost := int((inside(blocked, shown) & ~inside(padded(unproved, PADDING), shown)).sum()):
        notes.append(f"{target.name}: its {len(blocked)} boxes cover {lost} demonstrated points; allow more boxes")
    return Workspace(room, blocked, walls, notes)


def _unproved(target: PositionTarget, bounds: Floats) -> Floats:
    (rule,) = target.checker.rules
    columns = plain_columns(rule, POSITION)
    if columns is None or not isinstance(rule.region, BoxRegion):
        cells = subdivide(target.checker, bounds, SPLITS)
        return joined(np.concatenate([cells[Verdict.UNSURE], cells[Verdict.UNSAFE]]))
    own = rule.region.may if rule.region.keep_out else rule.region.must
    boxes = np.tile(bounds, (len(own), 1, 1))
    boxes[:, :, columns] = own
    boxes = outermost(clipped(boxes, bounds))
    return boxes if rule.region.keep_out else joined(subtract(bounds[None], boxes))
