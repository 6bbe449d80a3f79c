"""Fewer boxes that cover more, never less."""

import heapq

import numpy as np

from ...arrays import Floats
from ...model.regions import inside
from ...model.volumes.box_sets import outermost, sizes

PARTNERS = 6  # the cheapest merges of each box that are tested against the spared points
MOST_SPARED = 20_000


def merged(boxes: Floats, count: int, spared: Floats) -> Floats:
    """At most `count` boxes whose union holds all of these.

    Joins the pair whose hull adds least volume, and covers one of the `spared` points only when it has to.
    """
    boxes = outermost(boxes)
    if len(boxes) <= count:
        return boxes
    spared = spared[:: len(spared) // MOST_SPARED + 1]
    spared = spared[~inside(boxes, spared)]
    spared = np.asfortranarray(spared[spared[:, 0].argsort()])
    alive, versions = np.ones(len(boxes), dtype=bool), np.zeros(len(boxes), dtype=int)

    def best_merge(index: int) -> tuple[bool, float, int, int, int]:
        others = np.flatnonzero(alive & (np.arange(len(boxes)) != index))
        hulls, shared = _hulls(boxes[index], boxes[others]), np.clip(boxes[others], *boxes[index])
        added = sizes(hulls) - sizes(boxes[others]) - sizes(boxes[index]) + sizes(shared)
        ranked = np.argsort(added)[:PARTNERS]
        first, last = np.searchsorted(spared[:, 0], [hulls[ranked, 0, 0].min(), hulls[ranked, 1, 0].max() + 1e-9])
        harmless = next((each for each in ranked if not inside(hulls[each, None], spared[first:last]).any()), None)
        chosen = ranked[0] if harmless is None else harmless
        return harmless is None, added[chosen], index, others[chosen], versions[others[chosen]]

    queue = sorted(map(best_merge, range(len(boxes))))
    while alive.sum() > count:
        *_, index, other, version = heapq.heappop(queue)
        if alive[index] and alive[other] and versions[other] == version:
            low, high = boxes[index] = _hulls(boxes[index], boxes[other])
            alive &= ~((low <= boxes[:, 0]) & (boxes[:, 1] <= high)).all(axis=1)
            alive[index], versions[index] = True, versions[index] + 1
        if alive[index] and alive.sum() > count:
            heapq.heappush(queue, best_merge(index))
    return boxes[alive]


def _hulls(box: Floats, others: Floats) -> Floats:
    return np.stack([np.minimum(box[0], others[..., 0, :]), np.maximum(box[1], others[..., 1, :])], axis=-2)
