"""Which boxes explain the detours.

Things that block a share s of a move's cheaper paths make the move 1 / (1 - s) times as likely.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....arrays import Bools, Floats
from ..cheaper import log_likelihoods
from . import _voxels, constants
from .detours import Bundle
from .voxels import VoxelBoxes, Voxels

_CROSSING = np.dtype([("group", np.int32), ("paths", np.uint32)])


@dataclass(frozen=True, eq=False)
class Crossings:
    """Which cheaper paths pass through each of some voxels or boxes. Item i's run from starts[i] to starts[i + 1]."""

    starts: NDArray[np.int32]
    entries: NDArray[Any]
    bundles: int

    def blocked_by(self, item: int) -> NDArray[np.uint32]:
        entries, blocked = self.entries[self.starts[item] : self.starts[item + 1]], np.zeros(self.bundles, np.uint32)
        blocked[entries["group"]] = entries["paths"]
        return blocked


def crossings_of_voxels(bundles: Sequence[Bundle], swept: Bools) -> Crossings:
    outside = [~swept[each.voxels] for each in bundles]
    places = [each.voxels[keep] for each, keep in zip(bundles, outside, strict=True)]
    starts = np.zeros(len(swept) + 1, np.int32)
    for own in places:
        starts[own + 1] += 1
    np.cumsum(starts, out=starts)
    entries, free = np.empty(starts[-1], _CROSSING), starts.copy()
    for group, (bundle, keep, own) in enumerate(zip(bundles, outside, places, strict=True)):
        entries["group"][free[own]], entries["paths"][free[own]] = group, bundle.paths[keep]
        free[own] += 1
    return Crossings(starts, entries, len(bundles))


def crossings_of_boxes(voxels: Voxels, crossings: Crossings, boxes: VoxelBoxes) -> Crossings:
    entries, starts = np.empty(len(boxes) * crossings.bundles, _CROSSING), np.zeros(len(boxes) + 1, np.int32)
    scratch = np.empty(crossings.bundles, np.uint32)
    count = _voxels.gather(voxels.shape, crossings.starts, crossings.entries, boxes, scratch, entries, starts[1:])
    return Crossings(starts, entries[:count].copy(), crossings.bundles)


def added_counts(crossings: Crossings, weights: Floats, known: NDArray[np.uint32], power: float, sweeps: int) -> Floats:
    """How far the detours raise each box's expected count above its prior weight.

    Gibbs sampling over slots that each hold a box or none. `known` are the paths that the floor blocks.
    """
    random = np.random.default_rng(0)
    likelihoods = np.tile(np.exp(power * log_likelihoods()), (crossings.bundles, 1))
    held = np.zeros((constants.SLOTS, crossings.bundles), np.uint32)
    scratch, ratios, total = np.empty_like(likelihoods), np.empty(len(weights)), np.zeros(len(weights))
    for sweep in range(-constants.BURN_IN, sweeps if len(weights) else -constants.BURN_IN):
        for slot in held:
            slot[:] = 0
            blocked = np.bitwise_or.reduce(held) | known
            _voxels.ratios(crossings.entries, crossings.starts[1:], blocked, likelihoods, scratch, ratios)
            odds = weights * (ratios - 1).clip(min=0) / (~held.any(axis=1)).sum()
            running = odds.cumsum()
            pick = int(np.searchsorted(running, random.random() * (1 + running[-1])))
            if pick < len(weights):
                slot[:] = crossings.blocked_by(pick)
            if sweep >= 0:
                total += odds / ((1 + running[-1]) * sweeps)
    return total
