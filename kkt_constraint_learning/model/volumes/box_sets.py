"""Arithmetic on lists of axis-aligned boxes, each a (2, axes) array of min sides and max sides."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats

OUTWARD = np.array([[-1.0], [1.0]])  # times a box, gives sides that all grow with it
_BATCH = 256  # boxes compared with all others at once, which bounds the memory


def sizes(boxes: Floats) -> Floats:
    return np.prod(boxes[..., 1, :] - boxes[..., 0, :], axis=-1)


def meeting(boxes: Floats, box: Floats) -> Bools:
    """Which of the closed boxes share a point with `box`."""
    return np.asarray(((boxes[:, 0] <= box[1]) & (box[0] <= boxes[:, 1])).all(axis=1))


def clipped(boxes: Floats, bounds: Floats) -> Floats:
    return np.clip(boxes[meeting(boxes, bounds)], bounds[0], bounds[1])


def overlap(boxes: Floats, box: Floats) -> Floats:
    return np.asarray(np.minimum(boxes * OUTWARD, box * OUTWARD) * OUTWARD)


def solid(boxes: Floats) -> Floats:
    return np.asarray(boxes[(boxes[:, 0] < boxes[:, 1]).all(axis=1)])


def padded(boxes: Floats, by: float | Floats) -> Floats:
    """Each side moved outward, or inward if `by` is negative; a box that this turns inside out is dropped."""
    moved = boxes + OUTWARD * by
    return moved[(moved[:, 0] <= moved[:, 1]).all(axis=1)]


def outermost(boxes: Floats) -> Floats:
    """The same union, largest first, without the boxes that lie inside another."""
    columns = (boxes * OUTWARD).reshape(len(boxes), 2 * boxes.shape[2]).T
    return largest(undominated(columns, columns[:, :0]).T.reshape(-1, *boxes.shape[1:]) * OUTWARD)


def undominated(columns: Floats, others: Floats) -> Floats:
    """Each column is a box times OUTWARD. Those that lie in no other, and in none of `others`."""
    if columns.shape[1] + others.shape[1] < 2:
        return columns
    columns = columns[:, np.lexsort(-columns)]  # a box now comes after all that hold it
    rivals, keep = np.hstack([others, columns]), []
    for start in range(0, columns.shape[1], _BATCH):
        batch, own = columns[:, start : start + _BATCH], others.shape[1] + start
        holds = np.tri(batch.shape[1], own + batch.shape[1], own - 1, dtype=bool)
        for side, rival in zip(batch, rivals[:, : holds.shape[1]], strict=True):
            holds &= rival >= side[:, None]
        keep.append(~holds.any(axis=1))
    return columns[:, np.concatenate(keep)]


def largest(boxes: Floats, count: int | None = None) -> Floats:
    return boxes[np.argsort(-sizes(boxes), kind="stable")[:count]]


def subtract(boxes: Floats, holes: Floats, limit: int | None = None, faces: Sequence[int] = ()) -> Floats:
    """Closed boxes that make up `boxes` less the insides of the holes. Past `limit` the smallest are dropped.

    A slab is cut off at each face of a hole, axis by axis, or in the order of `faces`, which index the flattened box.
    """
    width = boxes.shape[2]
    order = [divmod(face, width) for face in faces] or [(end, axis) for axis in range(width) for end in (0, 1)]
    for hole in holes:
        cut = ((boxes[:, 0] < hole[1]) & (hole[0] < boxes[:, 1])).all(axis=1)
        parts, rest = [boxes[~cut]], boxes[cut]
        for end, axis in order if len(rest) else ():
            side = hole[end, axis]
            beyond = rest[:, 1, axis] > side if end else rest[:, 0, axis] < side
            parts.append(rest[beyond])
            parts[-1][:, 1 - end, axis] = rest[beyond, end, axis] = side
        boxes = np.concatenate(parts)
        if limit and len(boxes) > limit:
            boxes = largest(boxes, limit)
    return boxes


def joined(boxes: Floats) -> Floats:
    """The same set, with neighbours that share a whole face made one."""
    width, before = boxes.shape[2], len(boxes) + 1
    while 1 < len(boxes) < before:
        before = len(boxes)
        for axis in range(width):
            across = np.delete(boxes, axis, axis=2).reshape(len(boxes), 2 * width - 2)
            order = np.lexsort([boxes[:, 0, axis], *across.T])
            boxes, across = boxes[order], across[order]
            follows = (across[1:] == across[:-1]).all(axis=1) & (boxes[1:, 0, axis] == boxes[:-1, 1, axis])
            firsts, lasts = np.append(True, ~follows), np.append(~follows, True)
            boxes = np.stack([boxes[firsts, 0], boxes[lasts, 1]], axis=1)
    return boxes


def covers(boxes: Floats, box: Floats) -> bool:
    """Whether the union of the closed boxes holds all of `box`."""
    pending = [(box, boxes)]
    while pending:
        piece, near = pending.pop()
        near = near[meeting(near, piece)]
        centre = piece.mean(axis=0)
        holding = np.flatnonzero(meeting(near, np.array([centre, centre])))
        if not len(holding):
            return False
        overlap = np.clip(near[holding], piece[0], piece[1])
        chosen = holding[(overlap[:, 1] - overlap[:, 0]).sum(axis=1).argmax()]
        others, piece = np.delete(near, chosen, axis=0), piece.copy()
        for side, axis in np.argwhere(np.array([piece[0] < near[chosen, 0], piece[1] > near[chosen, 1]])):
            slab = piece.copy()
            slab[1 - side, axis] = piece[side, axis] = near[chosen, side, axis]
            pending.append((slab, others))
    return True
