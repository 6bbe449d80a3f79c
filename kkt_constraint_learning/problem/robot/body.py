"""A robot's rigid parts: where they are in a state, and what stands in for their geometry. Needs only NumPy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Bools, Floats, Ints

Arrays = Mapping[str, NDArray[Any]]


class Body:
    """Links that no state moves against each other form one part. `load_problem` makes it; lengths are in metres.

    `links` names each shape's link, and `arrays` holds all the rest; docs/body.md lists them. A part's own frame
    is its joint's, turned so that the joint's axis is z.
    """

    def __init__(self, links: Sequence[str], arrays: Arrays) -> None:
        self.links, self.arrays = tuple(links), dict(arrays)
        self.names = tuple(self.links[link] for link in arrays["part_link"])  # each part's first link
        self.moving: Bools = arrays["part_joint"] >= 0  # the fixed base is a part too, but is never judged

    def rows(self, name: str, part: int) -> NDArray[Any]:
        """One part's rows of an array that holds every part's."""
        starts = self.arrays[f"{name}_starts"]
        return self.arrays[name][starts[part] : starts[part + 1]]

    def poses(self, states: ArrayLike) -> Floats:
        """(n, states) -> (n, parts, 3, 4): each part's [rotation | translation] in the root frame."""
        table, a = np.atleast_2d(np.asarray(states, dtype=float)), self.arrays
        frames = np.empty((len(a["joint_parent"]) + 1, len(table), 3, 4))
        frames[-1] = np.eye(3, 4)
        for joint, (frame, placement) in enumerate(zip(frames, a["joint_placement"], strict=False)):
            gain, offset = a["joint_gain"][joint]
            value = gain * table[:, a["joint_state"][joint], None] + offset
            parent = frames[a["joint_parent"][joint]]
            frame[:] = (parent.reshape(-1, 4) @ np.vstack([placement, [0, 0, 0, 1]])).reshape(-1, 3, 4)
            if a["joint_slides"][joint]:
                frame[..., 3] += value * frame[..., 2]
            else:
                x, y, cos, sin = frame[..., 0], frame[..., 1], np.cos(value), np.sin(value)
                frame[..., 0], frame[..., 1] = cos * x + sin * y, cos * y - sin * x
        return np.ascontiguousarray(frames[a["part_joint"]].swapaxes(0, 1))

    def surface(self, spacing: float) -> tuple[Floats, Ints]:
        """Points on the moving parts' surfaces, in their parts' frames, and each one's part.

        They are at least `spacing` apart and leave no gap much wider. None are stored closer than 8 mm.
        """
        points, parts = self.arrays["points"], self._parts_of("points")
        keep = (points[:, 3] >= spacing) & self.moving[parts]
        return points[keep, :3].astype(float), parts[keep]

    def spheres(self, overshoot: float = 0.0) -> tuple[Floats, Floats, Ints]:
        """Centres, radii and parts of spheres that cover every part, inside and all.

        They stick out by about `overshoot` at most, or by as little as the stored cover allows.
        """
        chosen = []
        for part, start in enumerate(self.arrays["spheres_starts"][:-1]):
            spheres, skips, node = self.rows("spheres", part), self.arrays["sphere_skips"][start:], 0
            fits = self.distance_bound(part, spheres[:, :3]) + spheres[:, 3] <= overshoot
            while node < len(spheres):
                done = fits[node] or skips[node] == node + 1
                chosen += [start + node] if done else []
                node = int(skips[node]) if done else node + 1
        found = self.arrays["spheres"][chosen].astype(float)
        return found[:, :3], found[:, 3], self._parts_of("spheres")[chosen]

    def distance_bound(self, part: int, points: ArrayLike) -> Floats:
        """An upper bound on the signed distance from points in a moving part's frame to that part."""
        at, lattice = np.asarray(points, dtype=float), self.arrays["part_lattice"][part]
        shape = lattice[4:].astype(int)
        index = np.rint((at - lattice[:3]) / lattice[3]).clip(0, shape - 1).astype(int)
        balls = self.rows("balls", part)[self.rows("ball_at", part).reshape(shape)[tuple(np.moveaxis(index, -1, 0))]]
        return np.asarray(np.linalg.norm(at - balls[..., :3], axis=-1) - balls[..., 3])

    def mesh(self, part: int) -> tuple[Floats, Ints]:
        """Vertices, in the part's frame, and at most 3,000 faces. For pictures: it need not cover the part."""
        return self.rows("vertices", part).astype(float), self.rows("faces", part).astype(np.int64)

    def reach(self) -> tuple[Floats, Floats]:
        """The low and high corners of a box that the moving parts never leave."""
        low, high = self.arrays["reach"]
        return low.copy(), high.copy()

    def _parts_of(self, name: str) -> Ints:
        return np.repeat(np.arange(len(self.names)), np.diff(self.arrays[f"{name}_starts"]))
