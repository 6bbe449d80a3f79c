"""The paper's examples in the plane. Its text gives the systems, costs and forms; boxes and ends are our own.

The box scenes have three rows. The best middle state is then the safe point nearest to the midpoint of the ends,
so it is plain which demonstrations are globally optimal.
"""

from typing import Any

from .plane import STEP_LIMIT, along_routes
from .scene import Scene

_BOX = [(-0.6, -0.5), (0.6, 0.4)]
_OVER = [(-0.8, 0.05), (0, 1), (0.8, 0.05)]
_EVERY_SIDE = [
    _OVER,
    [(-0.75, -0.15), (0, -1), (0.85, -0.15)],
    [(-0.3, -0.8), (-1, 0), (-0.3, 0.7)],
    [(0.3, -0.75), (1, 0), (0.3, 0.75)],
]


def _one_box(name: str, box: Any, routes: Any, cost: Any = None, weights: Any = None) -> Scene:
    obstacle = {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-2, 2], "y": [-2, 2]}, "boxes": 1}
    document = {
        "system": {"states": ["x", "y"]},
        **({"cost": cost} if cost else {}),
        "known": [STEP_LIMIT],
        "unknown": {"box": obstacle},
    }
    return along_routes(Scene.build(name, document, {"box": [box]}, 3, [[-2, -2], [2, 2]], weights), routes)


def local_learns_less() -> Scene:
    """Two globally optimal demonstrations over one side, which a box of no height would explain."""
    return _one_box("local-learns-less", _BOX, [_OVER, [(-0.65, 0.1), (0.15, 1), (0.95, 0.1)]])


def local_learns_all() -> Scene:
    """A globally optimal demonstration on each side."""
    return _one_box("local-learns-all", _BOX, _EVERY_SIDE)


def global_goes_wrong() -> Scene:
    """One demonstration that goes over a box although the straight way under it is free."""
    return _one_box("global-goes-wrong", [(-0.6, 0), (0.6, 0.4)], [[(-0.7, -0.2), (0, 1), (0.7, -0.2)]])


def cost_set_a() -> Scene:
    """Two weights of either sign."""
    cost = [{"squared_step": [state], "weight": [-5, 5]} for state in "xy"]
    return _one_box("cost-set-a", _BOX, _EVERY_SIDE, cost, [1, 1])


def cost_set_b() -> Scene:
    """Twenty positive weights, on powers from 2 to 20."""
    cost = [{"squared_step": [s], "power": power, "weight": [0.001, 5]} for power in range(2, 21, 2) for s in "xy"]
    return _one_box("cost-set-b", _BOX, _EVERY_SIDE, cost, [1, 1] + [0.001] * 18)


def nonlinear() -> Scene:
    """The paper's quartic, whose safe set has a narrow neck, with its parameter of 2."""
    quartic = "2*(x**4 + y**4) - 5*(x**3 + y**3) + 5*(x - 1)**3 + 5*(y + 1)**3 <= theta"
    unknown = {"quartic": {"type": "inequality", "holds": quartic, "parameters": {"theta": [-50, 50]}}}
    document = {"system": {"states": ["x", "y"]}, "known": [STEP_LIMIT], "unknown": unknown}
    scene = Scene.build("nonlinear", document, {"quartic": [2]}, 15, [[-4, -3], [3, 2]])
    return along_routes(scene, [[(-2, 1), (1.7, -0.2)], [(-2, -1.8), (1.7, -0.8)]])
