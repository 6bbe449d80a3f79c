"""A region near given points, as half-spaces. A wall (normal, offset) asks for normal . features + offset >= 0.

Walls only steer a planner. Whether its plan is safe is decided by `check_motion`.
"""

import numpy as np

from ...arrays import Floats
from ...model.regions import AffineRegion, BoxRegion
from ...model.volumes.box_sets import clipped, outermost, padded


def planning_boxes(region: BoxRegion, allow_unsure: bool) -> Floats:
    """The boxes to stay out of, or in, with the absent sides of a polytope brought within reach."""
    boxes = region.may if region.keep_out != allow_unsure else region.must
    reach = padded(region.within[None], np.ptp(region.within, axis=0))[0]
    return outermost(clipped(boxes, reach))


def box_walls(boxes: Floats) -> Floats:
    """(..., 2, axes) -> (..., 2 * axes, axes + 1), facing inward."""
    width = boxes.shape[-1]
    normals = np.broadcast_to(np.vstack([np.eye(width), -np.eye(width)]), (*boxes.shape[:-2], 2 * width, width))
    offsets = np.concatenate([-boxes[..., 0, :], boxes[..., 1, :]], axis=-1)
    return np.concatenate([normals, offsets[..., None]], axis=-1)


def roomiest(boxes: Floats, low: Floats, high: Floats) -> Floats:
    """The box that holds each span from `low` to `high`, (..., axes), with most to spare, or misses it least."""
    room = np.minimum(low[..., None, :] - boxes[:, 0], boxes[:, 1] - high[..., None, :]).min(axis=-1)
    return boxes[room.argmax(axis=-1)]


def affine_walls(region: AffineRegion, features: Floats, allow_unsure: bool, count: int = 1) -> Floats:
    """(..., width) -> (..., margins * count, width + 1): each margin under its strictest explanations.

    With `allow_unsure`, under the most lenient one.
    """
    margins, sign = len(region.slack), -1 if allow_unsure else 1
    parts = features.reshape(*features.shape[:-1], margins, -1)[..., 1:]
    ranked = np.argsort(sign * parts @ region.vertices.T, axis=-1)
    chosen = ranked[..., np.zeros(count, dtype=int) if allow_unsure else np.arange(count)]
    pulls = np.sign(parts @ region.generators.T) @ region.generators
    parameters = region.vertices[chosen] - sign * pulls[..., None, :]
    size = parts.shape[-1] + 1
    walls = np.zeros((*chosen.shape, region.width + 1))
    for margin, slack in enumerate(region.slack):
        walls[..., margin, :, margin * size] = 1
        walls[..., margin, :, margin * size + 1 : (margin + 1) * size] = parameters[..., margin, :, :]
        walls[..., margin, :, -1] = slack
    return walls.reshape(*features.shape[:-1], margins * count, region.width + 1)


class Separator:
    """Walls between each segment of a motion and the boxes near it. Remembers on which side it passed each box."""

    def __init__(self, boxes: Floats, count: int) -> None:
        self._centres, self._halves = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2
        self._count = count
        self._normals: Floats | None = None  # (segments, points, boxes, axes)

    def walls(self, starts: Floats, ends: Floats) -> Floats:
        """2 of (segments, points, axes) -> (segments, points, count, axes + 1)."""
        first, last = starts[..., None, :] - self._centres, ends[..., None, :] - self._centres
        self._normals = normals = self._best_normals(first, last)
        gaps = self._gaps(normals, first, last)
        walls = []
        for _ in range(self._count):
            nearest = gaps.argmin(axis=-1)
            normal = np.take_along_axis(normals, nearest[..., None, None], axis=2)[:, :, 0]
            reaches = normal @ self._centres.T + abs(normal) @ self._halves.T
            reach = np.take_along_axis(reaches, nearest[..., None], axis=2)
            needed = np.isfinite(gaps.min(axis=-1))[..., None]
            walls.append(np.where(needed, np.concatenate([normal, -reach], axis=-1), np.eye(normal.shape[-1] + 1)[-1]))
            gaps = np.where(reaches <= reach, np.inf, gaps)  # the boxes behind this wall need none of their own
        return np.stack(walls, axis=2)

    def _gaps(self, normals: Floats, first: Floats, last: Floats) -> Floats:
        nearer = np.minimum((normals * first).sum(axis=-1), (normals * last).sum(axis=-1))
        return np.asarray(nearer - (abs(normals) * self._halves).sum(axis=-1))

    def _best_normals(self, first: Floats, last: Floats) -> Floats:
        """Inside a box the nearest face may lead into the next box, so there a segment keeps to a side it knew."""
        candidates = [self._away(_nearest_on_segment(first, last, self._halves))]
        if self._normals is None:
            candidates.append(self._away((first + last) / 2))
        else:
            known = np.concatenate([self._normals[:1], self._normals, self._normals[-1:]])
            candidates += [known[1:-1], known[:-2], known[2:]]
        gaps = np.array([self._gaps(each, first, last) for each in candidates])
        gaps[0][gaps[0] < 0] = -np.inf
        return np.take_along_axis(np.array(candidates), gaps.argmax(axis=0)[None, ..., None], axis=0)[0]

    def _away(self, points: Floats) -> Floats:
        beyond = abs(points) - self._halves
        nearest_face = np.eye(points.shape[-1])[beyond.argmax(axis=-1)]
        away = np.where((beyond > 0).any(axis=-1, keepdims=True), np.maximum(beyond, 0), nearest_face)
        return np.asarray(np.copysign(away, points) / np.linalg.norm(away, axis=-1, keepdims=True))


def _nearest_on_segment(first: Floats, last: Floats, halves: Floats) -> Floats:
    """To a box about the origin. The squared distance is convex along the segment, so bisect its slope."""
    share, change = np.full((*first.shape[:-1], 1), 0.5), last - first
    for level in range(2, 26):
        points = first + share * change
        slope = ((points - np.clip(points, -halves, halves)) * change).sum(axis=-1, keepdims=True)
        share -= np.sign(slope) * 0.5**level
    return np.asarray(first + share * change)
