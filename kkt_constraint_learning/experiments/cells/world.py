"""The truth of a cell: how far an arm's surface is from the things round it and from the table, z = 0."""

from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from .arms import Arm, Surface

SHOULDER = 2  # what the first two joints carry is always near the table, and cannot touch it
BATCH = 48  # states at a time, so that the arrays stay in the processor's cache


class Thing(TypedDict):
    """An upright box or cylinder, turned by `yaw`. A cylinder's radius is `half[0]`."""

    shape: str
    yaw: float
    half: list[float]
    centre: list[float]


TABLE = Thing(shape="box", yaw=0.0, half=[10.0, 10.0, 5.0], centre=[0.0, 0.0, -5.0])


class Pairs(NamedTuple):
    """Surface points that may be near a thing: the row of the state, the joint, the thing, the point and its gap."""

    rows: np.ndarray
    joints: np.ndarray
    things: np.ndarray
    points: np.ndarray
    gaps: np.ndarray


class World:
    """An arm among things. Thing 0 of its arrays is the table."""

    def __init__(self, arm: Arm, things: list[Thing]) -> None:
        self.arm, self.things = arm, things
        rows = [
            [*each["centre"], *each["half"], np.cos(each["yaw"]), np.sin(each["yaw"]), each["shape"] == "cylinder"]
            for each in (TABLE, *things)
        ]
        self._columns = np.array(rows, np.float32).T.copy()

    def distance(self, things: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The signed distance from points (..., 3) to the things of these indices; the two broadcast together."""
        cx, cy, cz, hx, hy, hz, cos, sin, round_ = self._columns[:, things]
        x, y, z = np.moveaxis(points, -1, 0).astype(np.float32, order="C")
        x, y, up = x - cx, y - cy, abs(z - cz) - hz
        first = np.where(round_ > 0, np.sqrt(x * x + y * y), abs(cos * x + sin * y)) - hx
        second = abs(cos * y - sin * x) - hy - 100 * round_  # a cylinder has no second pair of sides
        outside = np.sqrt(np.maximum(first, 0) ** 2 + np.maximum(second, 0) ** 2 + np.maximum(up, 0) ** 2)
        return outside + np.minimum(np.maximum(np.maximum(first, second), up), 0)

    def normals(self, things: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The gradient of `distance`, by central differences over a millimetre, which also rounds the ridges."""
        gaps = self.distance(things, points + 5e-4 * np.vstack([np.eye(3), -np.eye(3)])[:, None])
        return (gaps[:3] - gaps[3:]).T / 1e-3

    def near(self, states: np.ndarray, surface: Surface, within: np.ndarray | float, nearest: bool = False) -> Pairs:
        """Every point nearer to a thing than `within`, (things, states, 1), and some more.

        With `nearest`, only those that could be the nearest of their state.
        """
        rotations, origins, _ = self.arm.frames(states)
        centres = np.concatenate(
            [
                surface.centres[surface.joints == joint] @ rotation.transpose(0, 2, 1) + origin[:, None]
                for joint, (rotation, origin) in enumerate(zip(rotations, origins, strict=True))
            ],
            axis=1,
        )
        gaps = self.distance(np.arange(len(self.things) + 1)[:, None, None], centres)
        gaps[0][:, surface.joints < SHOULDER] = np.inf
        if nearest:
            within = np.minimum(within, gaps.min(axis=(0, 2))[:, None] + 1e-6)
        things, rows, patches = np.nonzero(gaps - surface.radii < within)
        sizes = surface.sizes[patches]
        indices = np.arange(sizes.sum()) + np.repeat(surface.starts[patches] - (sizes.cumsum() - sizes), sizes)
        joints = surface.joints[patches]
        rotation, origin = (np.repeat(each[joints, rows], sizes, axis=0) for each in (rotations, origins))
        points = np.einsum("nij,nj->ni", rotation, surface.points[indices]) + origin
        rows, joints, things = (np.repeat(each, sizes) for each in (rows, joints, things))
        return Pairs(rows, joints, things, points, self.distance(things, points))

    def clearance(self, states: np.ndarray, limit: float = np.inf, coarse: bool = False) -> np.ndarray:
        """Metres from the arm to the nearest thing or the table, for states (..., joints); negative is a depth.

        Values are cut off at `limit`, and a low one saves time. Self-collision does not count.
        """
        flat = states.reshape(-1, states.shape[-1])
        result = np.full(len(flat), float(limit))
        for first in range(0, len(flat), BATCH):
            pairs = self.near(flat[first : first + BATCH], self.arm.coarse if coarse else self.arm.fine, limit, True)
            np.minimum.at(result, first + pairs.rows, pairs.gaps.astype(float))
        return result.reshape(states.shape[:-1])


def along(path: np.ndarray, step: float) -> np.ndarray:
    """States on the straight lines between a path's rows, at most `step` apart."""
    parts = [np.linspace(a, b, 1 + int(np.linalg.norm(b - a) / step), endpoint=False) for a, b in pairwise(path)]
    return np.vstack([*parts, path[-1:]])


def at_shares(path: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The states at these shares, from 0 to 1, of a path's length."""
    lengths = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    return np.column_stack([np.interp(shares * lengths[-1], lengths, column) for column in path.T])
