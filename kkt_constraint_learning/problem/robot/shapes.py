"""A URDF's collision geometry, and what a problem attaches to it, as triangles."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import trimesh

from ...arrays import Floats, Ints
from ...errors import InputError, unknown_name
from .kinematics import Robot
from .packages import find_mesh

MAX_FACES = 1_000_000  # of a whole robot: covering this many takes about twenty seconds and 1 GB
MAX_MESH_BYTES = 128 * 2**20
_SAG = 2e-4  # m: how far a curved shape may bulge beyond its facets
_SIZES = {"box": {"size": 3}, "sphere": {"radius": 1}, "cylinder": {"radius": 1, "length": 1}}
_SIZES["capsule"] = _SIZES["cylinder"]  # Drake's addition to URDF


@dataclass(frozen=True, eq=False)
class Shape:
    link: str  # the frame that it is fixed in
    name: str  # what messages call it
    triangles: Floats  # (n, 3, 3), in that frame
    margin: float = 0.0  # m: the true shape contains the triangles' solid, and is within this of it


def read_shapes(robot: Robot, path: Path, links: Collection[str] | None = None) -> tuple[list[Shape], list[str]]:
    """The shapes of `links` (by default all) of the URDF at `path`, and notes that name each link with none.

    A link with no usable collision shape is represented by its visual ones. Raises InputError for a collision
    shape that cannot be read.
    """
    shapes: list[Shape] = []
    visual: list[str] = []
    bare: list[str] = []
    unread = []
    for link in ElementTree.fromstring(robot["urdf"]).findall("link"):
        name = link.get("name", "")
        if links is not None and name not in links:
            continue
        found = _shapes_of(link, "collision", path)
        if not found:
            try:
                found = _shapes_of(link, "visual", path)
            except InputError as error:
                unread.append(f"{name} has no collision geometry and is not checked, for its visual one fails: {error}")
                continue
            (visual if found else bare).append(name)
        shapes += found
        if links is None:
            check_face_count(shapes, path)
    notes = [f"no collision geometry, so the visual geometry stands in: {', '.join(visual)}."] * bool(visual)
    return shapes, notes + unread + [f"no geometry, so nothing is checked there: {', '.join(bare)}."] * bool(bare)


def attached_shapes(specs: list[Mapping[str, Any]], robot: Robot, problem_file: Path) -> list[Shape]:
    """The shapes under `system.attached`. Mesh paths are relative to the problem file."""
    shapes = []
    for index, spec in enumerate(specs):
        place, frame = f"system.attached[{index}]", spec["frame"]
        if frame not in robot["frames"]:
            raise unknown_name("frame", frame, robot["frames"], f"{place}.frame")
        (kind,) = spec.keys() & {*_SIZES, "mesh"}
        triangles, margin = _triangles(kind, spec[kind], problem_file)
        placed = _placed(triangles, spec.get("xyz", (0, 0, 0)), spec.get("rpy", (0, 0, 0)))
        shapes.append(Shape(frame, f"the {kind} attached to {frame}", placed, margin))
    return shapes


def check_face_count(shapes: Collection[Shape], path: Path) -> None:
    if sum(len(shape.triangles) for shape in shapes) > MAX_FACES:
        largest = max(shapes, key=lambda shape: len(shape.triangles))
        raise InputError(
            f"{path}: its meshes have more than the limit of {MAX_FACES:,} faces ({largest.name} has "
            f"{len(largest.triangles):,}); use simpler collision meshes, such as convex hulls"
        )


def decimated(triangles: Floats, max_faces: int = 3000) -> tuple[Floats, Ints]:
    """Vertices and faces for a picture, made by merging nearby vertices. It need not cover the shape."""
    corners = triangles.reshape(-1, 3)
    low, size = corners.min(axis=0), max(float(np.ptp(corners, axis=0).max()), 1e-9)
    pitch = size / (1e5 if len(triangles) <= max_faces else 40)
    while True:
        keys = ((corners - low) / pitch).astype(np.int64) @ np.array([1, 2**20, 2**40])
        _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        faces = merged.reshape(-1, 3)
        faces = faces[(faces != faces[:, [1, 2, 0]]).all(axis=1)]
        if len(faces) <= max_faces:
            return corners[first], faces
        corners, pitch = corners[first][faces].reshape(-1, 3), pitch * max(1.15, (len(faces) / max_faces) ** 0.4)


def _shapes_of(link: ElementTree.Element, tag: str, path: Path) -> list[Shape]:
    name, shapes = link.get("name", ""), []

    def numbers(element: ElementTree.Element | None, key: str, count: int, default: str = "") -> Floats:
        text = default if element is None else element.get(key, default)
        try:
            values = np.array(text.split(), dtype=float)
        except ValueError:
            values = np.zeros(0)
        if len(values) != count or not (abs(values) < 1e6).all():
            expected = "one number" if count == 1 else "three numbers with spaces between them"
            raise InputError(f'{path}: link {name} has {key}="{text}" in its <{tag}>; write {expected}')
        return values

    for element in link.findall(tag):
        shape, origin = element.find("geometry/*"), element.find("origin")
        if shape is None:
            continue
        kind = "capsule" if shape.tag.endswith("capsule") else shape.tag
        sizes: dict[str, Any]
        if kind == "mesh":
            sizes = {"filename": shape.get("filename", ""), "scale": numbers(shape, "scale", 3, "1 1 1")}
        elif kind in _SIZES:
            sizes = {key: abs(numbers(shape, key, count)).squeeze() for key, count in _SIZES[kind].items()}
        else:
            raise InputError(f"{path}: link {name} has the shape {kind!r}; use box, sphere, cylinder or mesh")
        triangles, margin = _triangles(kind, sizes, path)
        if np.ptp(triangles.reshape(-1, 3), axis=0).max() > 1e-5:  # a sphere of no radius only marks a place
            placed = _placed(triangles, numbers(origin, "xyz", 3, "0 0 0"), numbers(origin, "rpy", 3, "0 0 0"))
            shapes.append(Shape(name, name, placed, margin))
    return shapes


def _placed(triangles: Floats, xyz: Any, rpy: Any) -> Floats:
    rotation = trimesh.transformations.euler_matrix(*rpy)[:3, :3]
    return np.asarray((triangles.reshape(-1, 3) @ rotation.T + xyz).reshape(-1, 3, 3))


def _triangles(kind: str, sizes: Mapping[str, Any], near: Path) -> tuple[Floats, float]:
    if kind == "mesh":
        return _load_mesh(find_mesh(sizes["filename"], near)) * np.asarray(sizes.get("scale", 1.0)), 0.0
    if kind == "box":
        return np.array(trimesh.creation.box().triangles) * sizes["size"], 0.0
    radius, length = float(sizes["radius"]), float(sizes.get("length", 0))
    if kind == "cylinder":
        sides = 4 * min(max(math.ceil(math.pi / 4 * math.sqrt(radius / (2 * _SAG))), 4), 64)
        unit = np.array(trimesh.creation.cylinder(1, 1, sides).triangles)
        return unit * [radius, radius, length], radius * (1 - math.cos(math.pi / sides))
    ball = trimesh.creation.icosphere(2 if radius < 0.015 else 3 if radius < 0.15 else 4)
    margin = radius * (1 - float(np.einsum("ij,ij->i", ball.face_normals, ball.triangles[:, 0]).min()))
    if not length * radius:
        return np.array(ball.triangles) * radius, margin
    ends = np.vstack([ball.vertices * radius + [0, 0, side * length / 2] for side in (-1, 1)])
    return np.array(trimesh.convex.convex_hull(ends).triangles), margin


def _load_mesh(file: Path) -> Floats:
    if file.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{file}: is over the limit of {MAX_MESH_BYTES >> 20} MB; use a simpler collision mesh")
    try:
        mesh = trimesh.load_mesh(file, process=False)
        if mesh.units:  # COLLADA states its own unit
            mesh.convert_units("meters")
        triangles = np.asarray(mesh.vertices, dtype=float)[mesh.faces]
    except Exception as error:  # each format's reader has its own exceptions
        raise InputError(f"{file}: the mesh cannot be read ({error}); convert it to STL") from None
    if not len(triangles) or not np.isfinite(triangles).all():
        raise InputError(f"{file}: the mesh is empty or holds a NaN; export it again, as STL")
    return triangles
