"""Spreads body points over a URDF's collision geometry."""

from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import trimesh

from ...arrays import Floats
from ...errors import InputError
from .kinematics import Robot
from .urdf import find_package

_SAMPLES_PER_SHAPE = 1500


def spread_points(robot: Robot, path: Path, states: Collection[str], count: int) -> tuple[list[dict[str, Any]], float]:
    """`count` points on the links that move, and the farthest that their surface is from a point of the same body.

    Only surfaces are sampled, so a mesh need not be watertight.
    """
    bodies: dict[int, list[tuple[str, Floats]]] = {}
    for link in ElementTree.fromstring(robot["urdf"]).findall("link"):
        name = link.get("name", "")
        joint = robot["frames"][name]["joint"]
        if _moves(robot, joint, states):
            for collision in link.findall("collision"):
                bodies.setdefault(joint, []).append((name, _surface(collision, path)))
    if not bodies:
        raise InputError(f"{path}: no moving link has collision geometry; list the body points instead")
    if count < len(bodies):
        raise InputError(f"{path}: {len(bodies)} bodies move; ask for at least as many body points")
    covers = [_Cover(robot, shapes) for shapes in bodies.values()]
    for _ in range(count - len(covers)):
        max(covers, key=lambda cover: cover.gap).add()
    return [point for cover in covers for point in cover.points()], max(cover.gap for cover in covers)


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


def _surface(collision: ElementTree.Element, path: Path) -> Floats:
    """Points on a collision shape, in its link's frame."""

    def numbers(element: ElementTree.Element | None, key: str, default: str = "0 0 0") -> Floats:
        return np.array((default if element is None else element.get(key, default)).split(), dtype=float)

    shape, origin = collision.find("geometry/*"), collision.find("origin")
    kind = "" if shape is None else shape.tag
    if kind == "box":
        mesh = trimesh.creation.box(numbers(shape, "size"))
    elif kind == "sphere":
        mesh = trimesh.creation.icosphere(2, numbers(shape, "radius")[0])
    elif kind == "cylinder":
        mesh = trimesh.creation.cylinder(numbers(shape, "radius")[0], numbers(shape, "length")[0])
    elif kind == "mesh" and shape is not None:
        mesh = _load_mesh(shape.get("filename", ""), path).apply_scale(numbers(shape, "scale", "1 1 1"))
    else:
        raise InputError(f"{path}: collision shape {kind!r} is not URDF's; use box, sphere, cylinder or mesh")
    corners = mesh.vertices[:: 1 + len(mesh.vertices) // _SAMPLES_PER_SHAPE]
    surface = np.vstack([corners, trimesh.sample.sample_surface(mesh, _SAMPLES_PER_SHAPE, seed=0)[0]])
    rotation = trimesh.transformations.euler_matrix(*numbers(origin, "rpy"))[:3, :3]
    return np.asarray(surface @ rotation.T + numbers(origin, "xyz"))


def _load_mesh(address: str, path: Path) -> Any:
    file = path.parent / address.removeprefix("file://")
    if address.startswith("package://"):
        package, _, inside = address.removeprefix("package://").partition("/")
        folders = [find_package(package, path), path.parent / package, path.parent, path.parent.parent]
        file = next((folder / inside for folder in folders if folder and (folder / inside).is_file()), file)
    remedy = "source its package's workspace, or list the body points instead"
    if not file.is_file():
        raise InputError(f"{path}: the mesh {address} is missing; {remedy}")
    try:
        mesh = trimesh.load_mesh(file)
        if mesh.units:  # COLLADA states its own unit
            mesh.convert_units("meters")
    except Exception as error:  # each format's reader has its own exceptions
        raise InputError(f"{file}: the mesh cannot be read ({error}); convert it to STL") from None
    if not len(mesh.faces):
        raise InputError(f"{file}: the mesh is empty; convert it to STL, or list the body points instead")
    return mesh
