"""Small scenes in the plane."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .scene import Scene

STEP_LIMIT = "step(x)**2 + step(y)**2 <= 1"
_WITHIN = {"x": [-6, 6], "y": [-6, 6]}
_EXTENT = [[-6, -6], [6, 6]]


def box_scene(
    name: str,
    boxes: Sequence[ArrayLike],
    routes: Sequence[Any],
    rows: int = 15,
    known: Sequence[str] = (STEP_LIMIT,),
    cost: Sequence[Mapping[str, Any]] | None = None,
    weights: ArrayLike | None = None,
) -> Scene:
    """Obstacles, and a demonstration for each route: a start, any points that pick the way round, and a goal."""
    document = {
        "system": {"states": ["x", "y"]},
        **({"cost": list(cost)} if cost else {}),
        "known": list(known),
        "unknown": {"obstacles": {"type": "keep_out", "space": ["x", "y"], "within": _WITHIN, "boxes": len(boxes)}},
    }
    return along_routes(Scene.build(name, document, {"obstacles": np.array(boxes)}, rows, _EXTENT, weights), routes)


def along_routes(scene: Scene, routes: Sequence[Any]) -> Scene:
    paths = [np.array(route, dtype=float) for route in routes]
    return scene.with_demonstrations([scene.demonstrate(path[0], path[-1], guess=path) for path in paths])


def one_box() -> Scene:
    """One obstacle, and a demonstration along each of its sides."""
    routes = [
        [(-4, 0.2), (0, 2), (4, 0.4)],
        [(-4, -0.3), (0, -2), (4, 0)],
        [(-0.6, -4), (-2.5, 0), (-0.9, 4)],
        [(0.7, -4), (2.5, 0), (0.4, 4)],
    ]
    return box_scene("one-box", [[(-2, -1), (1.5, 1.5)]], routes)


def two_boxes() -> Scene:
    """Two obstacles, and a demonstration along each side."""
    boxes = np.array([[(-4, -3), (-1.5, -0.5)], [(1, 0.5), (3.5, 3)]])
    routes = []
    for low, high in boxes:
        for out in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            middle, along = (low + high) / 2 + 0.3 * np.array(out), 2.4 * np.abs(out[::-1])
            routes.append([middle - along, middle + 2 * np.array(out), middle + along])
    return box_scene("two-boxes", list(boxes), routes, rows=11)


def ellipse() -> Scene:
    """An elliptical obstacle whose four coefficients are unknown."""
    glassware = {
        "type": "inequality",
        "holds": "x**2 + a*y**2 + b*x + c*y + d >= 0",
        "parameters": {"a": [0.1, 10], "b": [-10, 10], "c": [-10, 10], "d": [-25, 25]},
    }
    document = {"system": {"states": ["x", "y"]}, "unknown": {"glassware": glassware}}
    scene = Scene.build("ellipse", document, {"glassware": [2, -1, 1, -5]}, 21, _EXTENT)
    return along_routes(scene, [[(-3.5, -0.5), (0, 3), (4, 0)], [(-3, 0), (0, -3.5), (4, -0.5)]])
