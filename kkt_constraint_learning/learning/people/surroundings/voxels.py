"""The grid on which the estimator works, and the voxels that an arm passes through."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....arrays import Bools, Floats, Ints
from ....problem.robot.body import Body
from . import _voxels

Field = NDArray[np.float32]  # one value for each voxel, flattened
VoxelBoxes = NDArray[np.int16]  # (n, 6): the low voxel, then the one past the high voxel
CORNERS = tuple(product((0, 1), repeat=3))


@dataclass(frozen=True, eq=False)
class Surface:
    """Points on a body's moving parts, laid out for the kernel."""

    body: Body
    points: NDArray[np.float32]  # (3, points), ordered by part
    starts: NDArray[np.int32]  # where each part's begin

    @staticmethod
    def of(body: Body, spacing: float) -> Surface:
        return Surface._from(body, *body.surface(spacing))

    @staticmethod
    def inside(body: Body, spacing: float) -> Surface:
        """Points that fill the parts, in place of points on them."""
        clouds = {}
        for part, points in Surface.of(body, 2 * spacing).parts():
            axes = [np.arange(low, high, spacing) for low, high in zip(points.min(1), points.max(1), strict=True)]
            lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
            clouds[part] = lattice[body.distance_bound(part, lattice) < 0]
        parts = np.repeat(list(clouds), [len(cloud) for cloud in clouds.values()])
        return Surface._from(body, np.vstack(list(clouds.values())), parts)

    @staticmethod
    def _from(body: Body, points: Floats, parts: Ints) -> Surface:
        starts = np.searchsorted(parts, np.arange(len(body.names) + 1))
        return Surface(body, np.ascontiguousarray(points.T, np.float32), starts.astype(np.int32))

    def parts(self) -> list[tuple[int, NDArray[np.float32]]]:
        """Each moving part's index and points (3, n)."""
        pieces = np.split(self.points, self.starts[1:-1], axis=1)
        return [(part, points) for part, points in enumerate(pieces) if points.size]


@dataclass(frozen=True, eq=False)
class Voxels:
    low: Floats
    pitch: float
    shape: tuple[int, ...]

    @property
    def count(self) -> int:
        return int(np.prod(self.shape))

    @property
    def corner_shape(self) -> tuple[int, ...]:
        return tuple(side + 1 for side in self.shape)

    @property
    def farthest(self) -> float:
        """The largest distance that `distances` tells."""
        return self.pitch * 255**0.5

    def mark(self, surface: Surface, states: Floats, bits: NDArray[np.uint32] | None = None) -> NDArray[np.uint32]:
        """For each voxel, the OR of the bits of the states in which the surface passes through it."""
        grid = np.zeros(self.count, np.uint32)
        bits = np.ones(len(states), np.uint32) if bits is None else bits
        _voxels.mark(self.shape, grid, self._poses(surface, states), bits, surface.points, surface.starts)
        return grid

    def total_of_largest(self, field: Field, surface: Surface, states: Floats) -> Floats:
        """For each state, the sum over the parts of the field's largest value on the part."""
        poses, total = self._poses(surface, states), np.zeros(len(states))
        for part, points in surface.parts():
            places = (poses[:, part, :, :3] @ points + poses[:, part, :, 3:]).astype(np.intp)
            total += field[np.ravel_multi_index(tuple(places.swapaxes(0, 1)), self.shape, mode="clip")].max(axis=1)
        return total

    def summed(self, flags: Bools) -> NDArray[np.int32]:
        """The summed-volume table, from which `count_in` counts."""
        table = np.empty(self.corner_shape, np.int32)
        _voxels.sums(self.shape, flags, table)
        return table

    def count_in(self, table: NDArray[np.int32], boxes: VoxelBoxes) -> NDArray[Any]:
        return np.asarray(-sum(sign * table.ravel()[index] for sign, index in self._corners(boxes)))

    def grown(self, boxes: VoxelBoxes, by: int) -> VoxelBoxes:
        return np.clip(boxes + np.repeat([-by, by], 3), 0, self.shape * 2).astype(np.int16)

    def paint(self, boxes: VoxelBoxes, weights: Floats) -> Field:
        """For each voxel, the weight of the boxes that hold it."""
        signs, indices = zip(*self._corners(boxes), strict=True)
        corners = np.bincount(np.concatenate(indices), np.outer(signs, weights).ravel(), np.prod(self.corner_shape))
        return self.integrate(corners.astype(float, copy=False))

    def integrate(self, corners: Floats) -> Field:
        """Uses up `corners`."""
        field = np.empty(self.count, np.float32)
        _voxels.integrate(self.shape, corners, field)
        return field

    def distances(self, flags: Bools) -> Field:
        """From each voxel to the nearest flagged one, in metres, up to `farthest`."""
        squares = np.where(flags, np.uint8(0), np.uint8(255))
        _voxels.distances(self.shape, squares, np.empty_like(squares))
        return np.asarray((self.pitch * np.sqrt(np.arange(256))).astype(np.float32)[squares])

    def _poses(self, surface: Surface, states: Floats) -> NDArray[np.float32]:
        poses = surface.body.poses(states)
        poses[..., 3] -= self.low
        return np.ascontiguousarray(poses / self.pitch, np.float32)

    def _corners(self, boxes: VoxelBoxes) -> list[tuple[int, NDArray[Any]]]:
        _, rows, layers = self.corner_shape
        x, y, z = (boxes.T.reshape(2, 3, -1) * np.array([[rows * layers], [layers], [1]], np.int32)).swapaxes(0, 1)
        return [((-1) ** (i + j + k), x[i] + y[j] + z[k]) for i, j, k in CORNERS]
