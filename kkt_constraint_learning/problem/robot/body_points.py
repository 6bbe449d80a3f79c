"""Spreads body points over a URDF's collision geometry."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from ...arrays import Floats
from ...errors import InputError
from .kinematics import Robot
from .shapes import Shape, read_shapes

_SAMPLES_PER_SHAPE = 1500


def spread_points(
    robot: Robot, path: Path, states: Collection[str], count: int
) -> tuple[list[dict[str, Any]], float, list[str]]:
    """`count` points on the links that move, the farthest that their surface is from a point of the same body, and
    notes that name the moving links with no collision geometry.

    Only surfaces are sampled, so a mesh need not be watertight.
    """
    moving = [name for name, frame in robot["frames"].items() if _moves(robot, frame["joint"], states)]
    shapes, notes = read_shapes(robot, path, moving)
    bodies: dict[int, list[tuple[str, Floats]]] = {}
    for shape in shapes:
        bodies.setdefault(robot["frames"][shape.link]["joint"], []).append((shape.link, _surface(shape)))
    if not bodies:
        raise InputError(f"{path}: no moving link has collision geometry; list the body points instead")
    if count < len(bodies):
        raise InputError(f"{path}: {len(bodies)} bodies move; ask for at least as many body points")
    covers = [_Cover(robot, shapes) for shapes in bodies.values()]
    for _ in range(count - len(covers)):
        max(covers, key=lambda cover: cover.gap).add()
    return [point for cover in covers for point in cover.points()], max(cover.gap for cover in covers), notes


class _Cover:
    """Farthest-point sampling of one rigid body, measured in its joint's frame."""

    def __init__(self, robot: Robot, shapes: list[tuple[str, Floats]]) -> None:
        self._links = [name for name, surface in shapes for _ in surface]
        self._offsets = np.vstack([surface for _, surface in shapes])
        placements = [np.array(robot["frames"][name]["placement"]) for name, _ in shapes]
        self._surface = np.vstack([s @ p[:, :3].T + p[:, 3] for (_, s), p in zip(shapes, placements, strict=True)])
        self._chosen = [self._middle(np.arange(len(self._surface)))]
        self._measure()

    def add(self) -> None:
        self._chosen.append(int(self._distances.min(axis=0).argmax()))
        self._measure()
        for _ in range(5):  # extremities make poor centres: move each point to the middle of its patch
            patch = self._distances.argmin(axis=0)
            self._chosen = [
                self._middle(members) if len(members := np.flatnonzero(patch == index)) else old
                for index, old in enumerate(self._chosen)
            ]
            self._measure()

    def points(self) -> list[dict[str, Any]]:
        return [{"frame": self._links[i], "offset": self._offsets[i].round(6).tolist()} for i in self._chosen]

    def _middle(self, members: Any) -> int:
        patch = self._surface[members]
        return int(members[np.linalg.norm(patch - (patch.min(axis=0) + patch.max(axis=0)) / 2, axis=1).argmin()])

    def _measure(self) -> None:
        self._distances = np.linalg.norm(self._surface[self._chosen, None] - self._surface, axis=2)
        self.gap = float(self._distances.min(axis=0).max())


def _moves(robot: Robot, joint: int, states: Collection[str]) -> bool:
    while joint >= 0 and robot["joints"][joint]["driver"] not in states:
        joint = robot["joints"][joint]["parent"]
    return joint >= 0


def _surface(shape: Shape) -> Floats:
    """Points on a shape, in its link's frame."""
    vertices = shape.triangles.reshape(-1, 3)
    mesh = trimesh.Trimesh(vertices, np.arange(len(vertices)).reshape(-1, 3))
    corners = mesh.vertices[:: 1 + len(mesh.vertices) // _SAMPLES_PER_SHAPE]
    return np.vstack([corners, trimesh.sample.sample_surface(mesh, _SAMPLES_PER_SHAPE, seed=0)[0]])
