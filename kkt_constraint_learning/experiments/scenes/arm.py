"""The paper's two scenes for a 7-joint arm, in a layout of our own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .plane import along_routes
from .scene import Scene

JOINTS = [f"joint_{number}" for number in range(1, 8)]
STEP_LIMIT = " + ".join(f"step({joint})**2" for joint in JOINTS) + " <= 0.8"

_BODY_POINTS: dict[str, list[tuple[float, float, float]]] = {
    "link_3": [(0, 0, 0), (0, 0, 0.1)],
    "link_4": [(0.065, 0, 0), (-0.065, 0, 0), (0, 0.065, 0), (0, -0.065, 0), (0, 0, 0.12)],
    "link_5": [(0.055, 0, 0.03), (-0.055, 0, 0.03), (0, 0, 0.11)],
    "link_6": [(0.055, 0, 0), (-0.055, 0, 0), (0, 0.055, 0), (0, -0.055, 0)],
    "cup": [(0.04, 0, 0.05), (0.04, 0, -0.05), (-0.02, 0.035, 0), (-0.02, -0.035, 0)],
}
_FURNITURE = {
    "counter": [(0.5, -1.2, 0.22), (1.2, 0.3, 0.34)],
    "cabinet": [(0.3, 0.5, -0.2), (1.2, 1.2, 0.55)],
    "customer": [(0.52, -0.4, 0.34), (1.2, -0.1, 0.66)],
}
_UNKNOWN_SIDES = {
    "counter": ("x_min", "z_min", "z_max"),
    "cabinet": ("x_min", "z_max"),
    "customer": ("x_min", "y_min", "y_max", "z_max"),
}
_UPRIGHT = [(-0.2, -0.25, -1.0), (0.25, 0.2, 1.1)]

# The same things, reaching to the walls of the room. Demonstrations here use the joints' whole range.
_LONG_FURNITURE = {
    "counter": [(0.45, -2, 0.25), (2, 2, 0.45)],
    "cabinet": [(-2, -2, 0.85), (-0.3, 2, 2)],
    "customer": [(-0.25, 0.4, -2), (0.25, 2, 0.8)],
}
_LONG_UNKNOWN_SIDES = {
    "counter": ("x_min", "z_min", "z_max"),
    "cabinet": ("z_min", "x_max"),
    "customer": ("x_min", "y_min", "x_max", "z_max"),
}


def empty_bartender() -> Scene:
    """The bartender with no demonstrations: 9 unknown sides of three boxes, and 6 unknown limits of the cup."""
    document = _bar(_FURNITURE, _UNKNOWN_SIDES, {"x": [-1.2, 1.2], "y": [-1.2, 1.2], "z": [-0.6, 1.4]})
    reach = np.array([[-1.5, -0.6, -1.2, -2.09, -1.5, -2.09, -1.5], [1.5, 1.8, 1.2, -0.2, 1.5, 1.0, 1.5]])
    return Scene.build(
        "bartender", document, {"furniture": list(_FURNITURE.values()), "upright": [_UPRIGHT]}, 20, reach
    )


def empty_long_bar(cup: bool) -> Scene:
    """Furniture on three sides of the arm, with or without the cup's limits."""
    document = _bar(_LONG_FURNITURE, _LONG_UNKNOWN_SIDES, {axis: [-2, 2] for axis in "xyz"})
    truth = {"furniture": list(_LONG_FURNITURE.values()), "upright": [_UPRIGHT]}
    if not cup:
        del document["unknown"]["upright"], truth["upright"]
    return Scene.build("long bar", document, truth, 20)


def _bar(
    furniture: Mapping[str, Any], unknown: Mapping[str, Sequence[str]], within: Mapping[str, Sequence[float]]
) -> dict[str, Any]:
    sides = [f"{axis}_{end}" for end in ("min", "max") for axis in "xyz"]
    points = [{"frame": frame, "offset": list(offset)} for frame, each in _BODY_POINTS.items() for offset in each]
    known = {
        name: {
            side: value for side, value in zip(sides, np.ravel(box).tolist(), strict=True) if side not in unknown[name]
        }
        for name, box in furniture.items()
    }
    return {
        "system": {"urdf": "iiwa.urdf"},
        "known": [STEP_LIMIT],
        "unknown": {
            "furniture": {
                "type": "keep_out",
                "space": {"body_points": points},
                "within": within,
                "boxes": known,
                "min_size": 0.1,
            },
            "upright": {
                "type": "keep_in",
                "space": {"orientation": "cup"},
                "within": {"roll": [-1.5, 1.5], "pitch": [-1.5, 1.5], "yaw": [-3, 3]},
            },
        },
    }


def bartender() -> Scene:
    """An arm carries a cup upright, clear of a counter, a cabinet and a customer."""
    return along_routes(empty_bartender(), BARTENDER_ROUTES)


# A start, any rough poses that pick the way round, and a goal. Together they touch all 15 unknown sides.
BARTENDER_ROUTES = [
    [
        (0.73, 1.03, 0.16, -0.25, -0.87, 0.62, 0.87),
        (-0.3, 0.7, -0.4, -0.6, -0.7, 0.1, 1.0),
        (-0.5, 0.5, -0.6, -1.2, -0.8, -0.3, 0.9),
        (-0.65, 1.01, -0.41, -0.76, -0.89, -0.8, 1.12),
    ],
    [
        (-0.55, 1.7, -0.64, -0.71, 0.65, -0.71, 0.25),
        (-1.1, 1.2, -0.1, -1.0, 0.3, -0.5, 0.2),
        (-1.0, 0.7, 0.2, -1.0, 0.3, -0.1, -0.1),
        (-1.07, 0.28, 0.77, -1.21, 0.33, 0.33, -0.31),
    ],
    [
        (1.42, 1.37, -0.12, -0.88, 0.82, -0.8, -0.53),
        (1.5, 1.1, -0.4, -0.9, 0.5, -0.3, -0.1),
        (1.4, 0.9, -0.6, -0.6, 0.1, 0.2, 0.5),
        (0.98, 0.91, -0.72, -0.48, -0.35, 0.63, 0.92),
    ],
    [(1.42, 0.88, 0.83, -1.71, 0.83, -1.78, -0.98), (0.28, 1.2, -0.09, -0.5, 1.32, -1.09, -1.15)],
    [
        (-0.1, 1.0, 0.47, -0.87, 0.26, -0.58, -0.47),
        (-0.4, 0.8, 0.5, -0.7, 0.4, -0.1, -0.8),
        (-0.9, 1.0, 0.6, -0.5, 0.5, 0.2, -1.1),
        (-1.07, 1.23, 0.66, -0.44, 0.57, 0.45, -1.39),
    ],
]


def arm_ellipse() -> Scene:
    """The cup stays outside the paper's elliptical cylinder. Its first coefficient is given, to fix the scale."""
    glassware = {
        "type": "inequality",
        "space": {"position": "cup"},
        "holds": "0.5*x**2 + a*y**2 - 2*b_x*x - 2*b_y*y + c >= 0",
        "parameters": {"a": [0.1, 5], "b_x": [-2, 2], "b_y": [-2, 2], "c": [-2, 2]},
    }
    document = {"system": {"urdf": "iiwa.urdf"}, "known": [STEP_LIMIT], "unknown": {"glassware": glassware}}
    scene = Scene.build("arm-ellipse", document, {"glassware": [2, 0, 1.1, 0.505]}, 20)
    near = [(0.4, 0.2, 0, -1.7, 0, 0.6, 0), (1.6, -0.4, 0, -1.9, 0, 1.2, 0), (2.7, 0.2, 0, -1.8, 0, 0.6, 0)]
    far = [(0.85, 0.45, 0, -1.2, 0, 0.2, 0), (1.6, 1.2, 0, -0.5, 0, 0, 0), (2.3, 0.5, 0, -1.1, 0, 0.2, 0)]
    return along_routes(scene, [near, far])
