"""A model as RViz markers: its surroundings, and its constraints on frames, body points, or two or three states."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...arrays import Bools, Floats
from ...model.model import Model
from ...model.regions import BoxRegion
from ...model.surroundings.grid import Grid
from ...model.surroundings.region import SurroundingsRegion
from ...problem.constraints.spaces import Space
from ...verdict import Verdict

_COLOURS = {
    "unsafe": (0.84, 0.19, 0.15, 0.9),
    "unsure": (0.95, 0.69, 0.13, 0.25),
    "swept": (0.17, 0.63, 0.36, 0.2),
    "things": (0.9, 0.42, 0.1, 0.6),
    "demonstrations": (0.12, 0.47, 0.71, 1.0),
    "contacts": (0.58, 0.2, 0.75, 1.0),
}
_MAX_BOXES = 500  # beyond this, and for shapes that are not boxes, a grid of verdicts is drawn
_CELLS = {2: 80, 3: 20}
_MAX_PATH_POINTS = 100
_MAX_VOXELS = 15_000  # in one marker; beyond it they are drawn coarser


def draw(model: Model | None, frame: str = "") -> Any:
    """The array starts by deleting the markers of the model before."""
    markers = [Marker(action=Marker.DELETEALL)]
    if model is not None:
        robot = model.problem.system.robot
        frame = frame or (robot["root"] if robot else "world")
        markers += _markers(model)
        markers += _surroundings(model, model.surroundings) if model.surroundings else ()
    for number, marker in enumerate(markers):
        marker.id, marker.header.frame_id = number, frame
    return MarkerArray(markers=markers)


def _markers(model: Model) -> Iterator[Any]:
    problem, drawn = model.problem, set()
    for name, constraint in problem.unknown.items():
        space = constraint.space
        region = model.regions[name]
        if not _is_a_place(model, space) or not (problem.demonstrations or isinstance(region, BoxRegion)):
            continue
        paths = [space.locate(problem.system, each.states, each.controls) for each in problem.demonstrations]
        width = len(space.coordinates)
        if isinstance(region, BoxRegion) and not paths:  # a model attached to a robot keeps no demonstrations
            visited = region.within[:, :width]
        else:
            visited = np.vstack([path.reshape(-1, width) for path in paths])
        size = float(np.ptp(visited, axis=0).max()) or 1.0
        yield from _regions(model, name, np.array([visited.min(axis=0), visited.max(axis=0)]), size)
        if (key := (space.coordinates, space.frames[-1:], space.offsets[-1:])) not in drawn:
            drawn.add(key)
            for path in paths:  # of body points, the last, which is usually the tool
                rows = np.unique(np.linspace(0, len(path) - 1, _MAX_PATH_POINTS).astype(int))
                yield _marker("demonstrations", Marker.LINE_STRIP, np.array([size / 300, 0, 0]), path[rows, -1])
        if contacts := [contact["position"] for contact in model.contacts() if contact["constraint"] == name]:
            yield _marker("contacts", Marker.SPHERE_LIST, np.full(3, size / 60), np.array(contacts))


def _surroundings(model: Model, region: SurroundingsRegion) -> Iterator[Any]:
    name, swept, hazard = region.constraint.name, region.swept.grid(), region.hazard
    yield from _voxels(f"{name}/swept", swept, swept.values <= 0, enlarge=False)
    yield from _voxels(f"{name}/unsafe", hazard, np.isinf(hazard.values), enlarge=True)
    for thing in model.findings.surroundings.get("things", ()):
        low, high = np.array(thing["low"]), np.array(thing["high"])
        marker = _marker(f"{name}/things", Marker.CUBE, high - low)
        marker.pose.position, marker.color.a = _point((low + high) / 2), marker.color.a * thing["probability"]
        yield marker
    last = np.flatnonzero(region.body.moving)[-1]
    for take in model.problem.demonstrations:
        if not take.free_space:
            rows = np.unique(np.linspace(0, len(take.states) - 1, _MAX_PATH_POINTS).astype(int))
            path = region.body.poses(take.states[rows])[:, last, :, 3]
            yield _marker("demonstrations", Marker.LINE_STRIP, np.array([0.003, 0, 0]), path)


def _voxels(namespace: str, grid: Grid, filled: Bools, enlarge: bool) -> Iterator[Any]:
    """The outer layer of the filled voxels. A coarser voxel is filled if any (`enlarge`) or all of its parts are."""
    pitch = grid.pitch
    while True:
        padded = np.pad(filled, 1)
        neighbours = [np.roll(padded, step, axis)[1:-1, 1:-1, 1:-1] for axis in range(3) for step in (-1, 1)]
        outer = np.argwhere(filled & ~np.all(neighbours, axis=0))
        if len(outer) <= _MAX_VOXELS:
            break
        even = np.pad(filled, [(0, size % 2) for size in filled.shape])
        blocks = even.reshape([each for size in even.shape for each in (size // 2, 2)])
        filled, pitch = np.asarray((np.any if enlarge else np.all)(blocks, axis=(1, 3, 5))), 2 * pitch
    if len(outer):
        yield _marker(namespace, Marker.CUBE_LIST, np.full(3, pitch), grid.low + pitch * (outer + 0.5))


def _is_a_place(model: Model, space: Space) -> bool:
    system = model.problem.system
    if space.kind != "names":
        return space.kind in ("position", "body_points")
    lengths = set(system.states) - system.layout.angles if system.robot is None else set()
    return len(space.coordinates) in _CELLS and lengths >= set(space.coordinates)


def _regions(model: Model, name: str, visited: Floats, size: float) -> Iterator[Any]:
    region, width = model.regions[name], visited.shape[1]
    boxes = isinstance(region, BoxRegion) and region.keep_out and region.width == width
    if isinstance(region, BoxRegion) and boxes and len(region.may) + len(region.must) <= _MAX_BOXES:
        # In the plane the unsafe slab is the thicker, so that it shows through the unsure one around it.
        for kind, group, thickness in (("unsafe", region.must, size / 500), ("unsure", region.may, size / 1000)):
            for low, high in np.clip(group, *region.within):
                marker = _marker(
                    f"{name}/{kind}", Marker.CUBE, _in_space(np.maximum(high - low, size * 1e-6), thickness)
                )
                marker.pose.position = _point((low + high) / 2)
                yield marker
        return
    low, high = visited[0] - size / 4, visited[1] + size / 4
    cell = (high - low) / _CELLS[width]
    centres = low + cell * (np.indices([_CELLS[width]] * width).reshape(width, -1).T + 0.5)
    verdicts = model.classify(centres, name)
    for verdict in (Verdict.UNSAFE, Verdict.UNSURE):
        if (verdicts == verdict).any():
            scale = _in_space(cell, size / 1000)
            yield _marker(f"{name}/{verdict}", Marker.CUBE_LIST, scale, centres[verdicts == verdict])


def _marker(namespace: str, shape: int, scale: Floats, points: Floats | None = None) -> Any:
    red, green, blue, alpha = _COLOURS[namespace.rpartition("/")[2]]
    x, y, z = scale.tolist()
    marker = Marker(ns=namespace, type=shape, scale=Vector3(x=x, y=y, z=z))
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
    marker.points = [] if points is None else [_point(point) for point in points]
    return marker


def _in_space(values: Floats, third: float) -> Floats:
    return np.append(values, third)[:3]


def _point(values: Floats) -> Any:
    x, y, z = _in_space(values, 0.0).tolist()
    return Point(x=x, y=y, z=z)
