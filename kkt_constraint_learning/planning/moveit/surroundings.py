"""Boxes round the space that a model of the surroundings lets the arm use."""

import heapq
import itertools

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy import ndimage

from ...arrays import Bools, Floats, Ints
from ...model.regions import inside
from ...model.surroundings.grid import Grid
from ...model.surroundings.region import SurroundingsRegion
from ...model.volumes.box_sets import clipped, subtract

UNSWEPT_WORTH = 0.05  # of free space that no take used, beside swept space, when a box must cover some of either
_BEYOND = 100.0  # m that the walls reach


def surroundings_boxes(region: SurroundingsRegion, max_risk: float, count: int) -> tuple[Floats, Floats]:
    """At most `count` boxes, and walls round them, that cover every place but those that `free_space` leaves."""
    free, swept = free_space(region, max_risk)
    worth = np.where(swept, np.float32(1), np.float32(UNSWEPT_WORTH)) * free.values
    corners = _cover(~free.values, worth, _base(region, free), count)
    room = np.array([free.low, free.high])
    return free.low + free.pitch * corners, subtract((room + np.array([[-_BEYOND], [_BEYOND]]))[None], room[None])


def free_space(region: SurroundingsRegion, max_risk: float) -> tuple[Grid, Bools]:
    """The voxels that are wholly within the tolerance of the swept volume, or so little at risk that an arm with
    every part in such voxels stays within `max_risk`; and those of the first kind."""
    distances, constraint = region.swept.grid(), region.constraint
    pitch, hazard = distances.pitch, region.hazard
    share = -np.log1p(-min(max_risk, 1 - 1e-9)) / region.body.moving.sum()
    calm = Grid(hazard.low, hazard.pitch, (hazard.values <= share) & (max_risk > 0))

    corners = [distances.low, distances.high, *_base_points(region, pitch)[0]]
    if len(at := np.argwhere(calm.values)):
        corners += [hazard.low + hazard.pitch * at.min(axis=0), hazard.low + hazard.pitch * (at.max(axis=0) + 1)]
    first = np.floor((np.min(corners, axis=0) - distances.low) / pitch).astype(int) - 2
    shape = np.ceil((np.max(corners, axis=0) - distances.low) / pitch).astype(int) + 2 - first
    low = distances.low + pitch * first
    edges = [low[axis] + pitch * np.arange(shape[axis] + 1) for axis in range(3)]

    swept = np.zeros(shape, bool)
    near = distances.values + pitch * np.sqrt(3) / 2 <= constraint.tolerance
    swept[tuple(map(slice, -first, near.shape - first))] = near
    free = (swept & _throughout(Grid(hazard.low, hazard.pitch, hazard.values < np.inf), edges)) | _throughout(
        calm, edges
    )
    if constraint.floor is not None:
        free[:, :, edges[2][:-1] < constraint.floor] = False
    return Grid(low, pitch, free), swept & free


def touches(region: SurroundingsRegion, boxes: Floats, states: Floats) -> Bools:
    """For each state, whether the arm's surface reaches into one of the boxes, which lie on one lattice."""
    if not len(boxes) or not len(states):
        return np.zeros(len(states), bool)
    low, pitch = boxes[:, 0].min(axis=0), region.swept.grid().pitch
    corners = np.rint((boxes - low) / pitch).astype(int)
    covered = np.zeros(corners[:, 1].max(axis=0), bool)
    for box in corners:
        covered[_window(box)] = True
    grid, (points, parts) = Grid(low, pitch, covered), region.body.surface(0)
    placed = (np.einsum("nij,nj->ni", at[parts, :, :3], points) + at[parts, :, 3] for at in region.body.poses(states))
    return np.array([grid.at(each).any() for each in placed])


def covers_base(region: SurroundingsRegion, boxes: Floats) -> bool:
    corners, points = _base_points(region, region.swept.grid().pitch)
    return bool(len(points) and inside(clipped(boxes, corners), points).any())


def _throughout(grid: Grid, edges: list[Floats]) -> Bools:
    """For each voxel between these edges, whether `grid` is true all over it. Off the grid it is false."""
    values = np.pad(grid.values, 1)
    for axis, cuts in enumerate(edges):
        index = (np.floor((cuts - grid.low[axis]) / grid.pitch).astype(int) + 1).clip(0, values.shape[axis] - 1)
        steps = range(np.diff(index).max() + 1)
        values = np.logical_and.reduce([values.take(np.minimum(index[:-1] + n, index[1:]), axis) for n in steps])
    return np.asarray(values)


def _base_points(region: SurroundingsRegion, spacing: float) -> tuple[Floats, Floats]:
    """The corners of the fixed base's bounds, and points all over its surface; none if it has no geometry."""
    body, points = region.body, [np.zeros((0, 3))]
    poses = body.poses(np.zeros(body.arrays["part_levers"].shape[1]))[0]
    for part in np.flatnonzero(~body.moving).tolist():
        vertices = trimesh.remesh.subdivide_to_size(*body.mesh(part), spacing, max_iter=12)[0]
        points.append(vertices @ poses[part, :, :3].T + poses[part, :, 3])
    every = np.vstack(points)
    return (np.array([every.min(axis=0), every.max(axis=0)]) if len(every) else every), every


def _base(region: SurroundingsRegion, grid: Grid) -> Bools:
    """The voxels in and next to the robot's own base. A box on one of them would put every state in collision."""
    base, index = np.zeros(grid.values.shape, bool), (_base_points(region, grid.pitch)[1] - grid.low) // grid.pitch
    base[tuple(index.astype(int).T)] = True
    for window in ndimage.find_objects(base.astype(np.uint8)):
        wider = tuple(slice(each.start - 2, each.stop + 2) for each in window)
        base[wider] = ndimage.binary_fill_holes(ndimage.binary_dilation(base[wider], np.ones((3, 3, 3))))
    return base


def _cover(blocked: Bools, worth: NDArray[np.float32], base: Bools, count: int) -> Ints:
    """Corners (n, 2, 3) of boxes over every blocked voxel outside the base. It keeps halving the box that covers
    the most worth, so the result covers too much when `count` is small, and never too little."""
    blocked = blocked & ~base
    worth = np.where(base, np.float32(worth.size), worth)
    queue: list[tuple[float, int, Ints]] = []
    order = itertools.count()

    def add(box: Ints) -> None:
        inside = blocked[_window(box)]
        spans = [np.flatnonzero(inside.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        if len(spans[0]):
            tight = box[0] + np.array([[span[0] for span in spans], [span[-1] + 1 for span in spans]])
            heapq.heappush(queue, (-float(worth[_window(tight)].sum()), next(order), tight))

    add(np.array([[0, 0, 0], blocked.shape]))
    while queue and queue[0][0] < 0 and len(queue) < count:
        box = heapq.heappop(queue)[2]
        axis, at = _best_cut(blocked[_window(box)])
        lower, upper = box.copy(), box.copy()
        lower[1, axis] = upper[0, axis] = box[0, axis] + at
        add(lower)
        add(upper)
    return np.array([box for *_, box in queue], int).reshape(-1, 2, 3)


def _best_cut(blocked: Bools) -> tuple[int, int]:
    """The axis and place that best part blocked voxels from the rest, by Gini impurity, as in a decision tree."""
    best = (np.inf, 0, 0)
    for axis, others in enumerate(((1, 2), (0, 2), (0, 1))):
        if (length := blocked.shape[axis]) > 1:
            counts = blocked.sum(axis=others).cumsum().astype(float)
            below, sizes = counts[:-1], np.arange(1, length) * (blocked.size / length)
            above = counts[-1] - below
            impurity = below * (1 - below / sizes) + above * (1 - above / (blocked.size - sizes))
            best = min(best, (impurity.min(), axis, int(impurity.argmin()) + 1))
    return best[1:]


def _window(box: Ints) -> tuple[slice, ...]:
    return tuple(map(slice, *box.tolist()))
