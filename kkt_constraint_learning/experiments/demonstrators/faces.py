"""Turns a union of boxes into plain bounds: a convex cell of the safe set around each point of a motion.

Points are (rows, points, axes), boxes are (n, 2, axes), and cells are (2, rows, points, axes).
"""

import numpy as np

from ...arrays import Bools, Floats


def separations(points: Floats, boxes: Floats) -> Floats:
    """(..., boxes, faces): how far each point lies beyond each face."""
    return np.concatenate([boxes[:, 0] - points[..., None, :], points[..., None, :] - boxes[:, 1]], axis=-1)


def cells_outside(points: Floats, boxes: Floats, forces: Floats, slack: float) -> Floats:
    """Each point stays beyond the face of each box that it is farthest beyond; at an edge, the one not pressed."""
    axes = points.shape[-1]
    pressed = np.concatenate([forces > 0, forces < 0], axis=-1)[..., None, :]
    beyond = separations(_moved_out(points, boxes, slack / 10), boxes) - pressed * slack / 5
    chosen = beyond.argmax(axis=-1)[..., None] == np.arange(2 * axes)
    lower = np.where(chosen[..., axes:], boxes[:, 1], -np.inf).max(axis=-2, initial=-np.inf)
    upper = np.where(chosen[..., :axes], boxes[:, 0], np.inf).min(axis=-2, initial=np.inf)
    return np.array([lower, upper])


def cells_inside(points: Floats, boxes: Floats, forces: Floats, slack: float) -> Floats:
    """Each point stays in one box: of those that hold it, the one with most room where it is pressing."""
    beyond = separations(points, boxes)
    depth = -beyond.max(axis=-1)
    pressing = np.concatenate([-forces, forces], axis=-1).clip(min=0)[..., None, :]
    room = (pressing * np.minimum(-beyond, 1e3 * slack)).sum(axis=-1) / (pressing.sum(axis=-1) + 1e-300)
    score = np.where(depth < -slack, depth, np.where(room > slack, room, 0) + 1e-9 * np.minimum(depth, 1e5 * slack))
    return np.moveaxis(boxes[score.argmax(axis=-1)], -2, 0)


def pushes_from_afar(points: Floats, boxes: Floats, keep_out: bool, forces: Floats, slack: float) -> bool:
    """Whether any force comes from a cell's wall where the safe set goes on."""
    row, point, axis = np.nonzero(forces)
    probes = points[row, point]
    probes[np.arange(len(axis)), axis] += np.sign(forces[row, point, axis]) * 3 * slack
    distance = separations(probes, boxes).max(axis=-1).min(axis=-1, initial=np.inf)
    return bool((distance > -slack / 10 if keep_out else distance <= slack).any())


def _moved_out(points: Floats, boxes: Floats, slack: float) -> Floats:
    """Points that graze a box leave it by the nearest side.

    Rows that cross it all leave on one side, so that the motion goes round and does not jump it.
    """
    points = points.copy()
    crossed = (separations(points, boxes).max(axis=-1) < -slack).any(axis=(0, 1))
    for box in boxes[crossed]:
        depths = -separations(points, box[None]).max(axis=(-2, -1))
        inside, grazing = depths > slack, 0.3 * min(np.diff(box, axis=0).min(), np.ptp(points, axis=0).max())
        edges = np.flatnonzero(np.diff(inside.any(axis=1), prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            held = np.zeros_like(inside)
            held[first:end] = inside[first:end]
            ways = np.array([_slid(points, held, boxes, face, slack) for face in range(box.size)])
            if depths[held].max() < grazing:
                nearest = abs(ways - points).max(axis=-1, keepdims=True).argmin(axis=0)
                points = np.take_along_axis(ways, nearest[None], axis=0)[0]
            else:
                points = ways[(np.diff(ways, axis=1) ** 2).sum(axis=(1, 2, 3)).argmin()]
    return points


def _slid(points: Floats, held: Bools, boxes: Floats, face: int, slack: float) -> Floats:
    """The held points, moved out through this face of every box that they meet on the way."""
    side, axis = divmod(face, points.shape[-1])
    moving, result = points[held], points.copy()
    for _ in boxes:
        inside = separations(moving, boxes).max(axis=-1) < -slack
        if not inside.any():
            break
        exits = np.where(inside, boxes[:, side, axis], moving[:, axis, None])
        moving[:, axis] = exits.max(axis=1) if side else exits.min(axis=1)
    result[held] = moving
    return result
