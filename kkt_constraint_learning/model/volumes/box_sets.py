"""Arithmetic on lists of axis-aligned boxes, each a (2, axes) array of min sides and max sides."""

import numpy as np

from ...arrays import Bools, Floats


def sizes(boxes: Floats) -> Floats:
    return np.prod(boxes[..., 1, :] - boxes[..., 0, :], axis=-1)


def meeting(boxes: Floats, box: Floats) -> Bools:
    """Which of the closed boxes share a point with `box`."""
    return np.asarray(((boxes[:, 0] <= box[1]) & (box[0] <= boxes[:, 1])).all(axis=1))


def clipped(boxes: Floats, bounds: Floats) -> Floats:
    return np.clip(boxes[meeting(boxes, bounds)], bounds[0], bounds[1])


def padded(boxes: Floats, by: float | Floats) -> Floats:
    """Each side moved outward, or inward if `by` is negative; a box that this turns inside out is dropped."""
    moved = boxes + np.array([[-1.0], [1.0]]) * by
    return moved[(moved[:, 0] <= moved[:, 1]).all(axis=1)]


def outermost(boxes: Floats) -> Floats:
    """Largest first, without those that lie in another."""
    rest, kept = boxes[np.argsort(-(boxes[:, 1] - boxes[:, 0]).sum(axis=1), kind="stable")], []
    while len(rest):
        kept.append(rest[0])
        rest = rest[~((rest[0, 0] <= rest[:, 0]) & (rest[:, 1] <= rest[0, 1])).all(axis=1)]
    return largest(np.reshape(kept, (-1, *boxes.shape[1:])))


def largest(boxes: Floats, count: int | None = None) -> Floats:
    return boxes[np.argsort(-sizes(boxes), kind="stable")[:count]]


def subtract(boxes: Floats, holes: Floats, limit: int | None = None) -> Floats:
    """Closed boxes that make up `boxes` less the insides of the holes. Past `limit` the smallest are dropped."""
    for low, high in holes:
        cut = ((boxes[:, 0] < high) & (low < boxes[:, 1])).all(axis=1)
        parts, rest = [boxes[~cut]], boxes[cut]
        for axis in range(len(low) if len(rest) else 0):
            below, above = rest[rest[:, 0, axis] < low[axis]], rest[rest[:, 1, axis] > high[axis]]
            below[:, 1, axis], above[:, 0, axis] = low[axis], high[axis]
            parts += [below, above]
            rest[:, :, axis] = np.clip(rest[:, :, axis], low[axis], high[axis])
        boxes = np.concatenate(parts)
        if limit and len(boxes) > limit:
            boxes = largest(boxes, limit)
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
