"""The positions that a rule does not prove safe, as boxes; and the rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...model.regions import BoxRegion, inside
from ...model.volumes.box_sets import clipped, joined, largest, outermost, padded, subtract
from ...model.volumes.covers import subdivide
from ...model.volumes.extents import plain_columns
from ...verdict import Verdict
from .merging import merged
from .targets import POSITION, PositionTarget

PADDING = 1e-6  # a box becomes a centre and a size, which rounds its sides
WALL = 100.0  # how far the walls reach beyond what was learned, at least
NOTABLE = 0.001
SPLITS = 4000  # of a curved or slanted boundary


@dataclass(frozen=True, eq=False)
class Workspace:
    """All that is in `room` and outside `blocked` is proved safe. The walls enclose the room."""

    room: Floats  # (2, 3)
    blocked: Floats  # (n, 2, 3)
    walls: Floats  # (n, 2, 3)

    def misses(self, points: Floats) -> Bools:
        return ~inside(self.blocked, points)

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
    return Workspace(room, blocked, walls)


def losses(target: PositionTarget, allows: Callable[[Floats], Bools]) -> list[str]:
    """A note, if the export forbids more than a few of the demonstrated points that are proved safe."""
    shown = target.shown[:: len(target.shown) // 5000 + 1]
    shown = shown[target.checker.classify(shown) == Verdict.SAFE]
    if len(shown) and (share := 1 - allows(shown).mean()) > NOTABLE:
        return [f"{target.name}: the boxes also forbid {share:.1%} of the safe demonstrated points; allow more boxes"]
    return []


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
