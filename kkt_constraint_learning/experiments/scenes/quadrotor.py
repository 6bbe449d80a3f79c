"""The paper's quadrotor, among buildings of our own."""

import numpy as np

from ...arrays import Floats
from ...recordings.demonstration import Demonstration
from .scene import Scene

GRAVITY = 9.81

# Unit mass, and inertias of 0.5, 0.1 and 0.3. The states p, q and r are the rates about the body's axes.
_RATES = {
    "x": "vx",
    "y": "vy",
    "z": "vz",
    "roll": "p + tan(pitch)*(sin(roll)*q + cos(roll)*r)",
    "pitch": "cos(roll)*q - sin(roll)*r",
    "yaw": "(sin(roll)*q + cos(roll)*r)/cos(pitch)",
    "vx": "(sin(yaw)*sin(roll) + cos(yaw)*sin(pitch)*cos(roll))*thrust",
    "vy": "(sin(yaw)*sin(pitch)*cos(roll) - cos(yaw)*sin(roll))*thrust",
    "vz": f"cos(pitch)*cos(roll)*thrust - {GRAVITY}",
    "p": "(torque_x + (0.1 - 0.3)*q*r)/0.5",
    "q": "(torque_y + (0.3 - 0.5)*p*r)/0.1",
    "r": "(torque_z + (0.5 - 0.1)*p*q)/0.3",
}
_CONTROLS = ["thrust", "torque_x", "torque_y", "torque_z"]
_TRUTH = {
    "buildings": [[(-3.5, -3, 0), (-1, -0.5, 3)], [(1, 0.5, 0), (3.5, 3, 4)]],
    "pose": [[(-0.16, -0.15, -0.45), (0.15, 0.14, 0.5)]],
    "spin": [[(-0.25, -0.28, -0.17), (0.27, 0.24, 0.18)]],
    "effort": [[(0,), (12.0**2,)]],
}


def empty_quadrotor() -> Scene:
    """The quadrotor with no demonstrations: 23 unknown parameters, and six weights known only to be in [0.01, 3]."""

    def limits(*names: str) -> dict[str, object]:
        return {"type": "keep_in", "space": list(names), "within": {name: [-1, 1] for name in names}}

    document = {
        "system": {"states": list(_RATES), "controls": _CONTROLS, "dt": 0.3, "rates": _RATES},
        "cost": [{"squared_step": [name], "weight": [0.01, 3]} for name in "xyzpqr"],
        "known": ["thrust >= 0", "z >= 0.2"],
        "unknown": {
            "buildings": {
                "type": "keep_out",
                "space": ["x", "y", "z"],
                "within": {"x": [-7, 7], "y": [-7, 7], "z": [0, 7]},
                "boxes": "auto",
                "every_box": {"z_min": 0},
                "min_size": 0.5,
            },
            "pose": limits("roll", "pitch", "yaw"),
            "spin": limits("p", "q", "r"),
            "effort": {
                "type": "keep_in",
                "space": {"effort": " + ".join(f"{name}**2" for name in _CONTROLS)},
                "within": {"effort": [0, 400]},
                "every_box": {"effort_min": 0},
            },
        },
    }
    extent = [[-6, -6, 0.5, *[-0.5] * 9], [6, 6, 6, *[0.5] * 9]]
    return Scene.build("quadrotor", document, _TRUTH, 22, extent, weights=np.ones(6))


def fly(scene: Scene, route: Floats) -> Demonstration:
    """Between two level hovers. A route's rows are x, y, z, yaw and r; those between its ends pick the way round."""
    states = np.zeros((len(route), len(_RATES)))
    states[:, [0, 1, 2, 5, 11]] = route
    guess = Demonstration("guess", states, np.array([[GRAVITY, 0, 0, 0]] * 2))
    return scene.demonstrate(states[0], states[-1], guess=guess)


def quadrotor() -> Scene:
    """A quadrotor flies between two buildings, within limits on its pose, its spin and its effort."""
    scene = empty_quadrotor()
    return scene.with_demonstrations([fly(scene, np.array(route)) for route in _ROUTES])


# Together they touch all 23. Those along the walls are gentle, since a limit that also pushes would blur the wall.
_ROUTES = [
    [(0.9, -2.7, 1.9, -0.42, 0.0), (-2.6, -3.7, 0.8, 0.0, 0.0), (-5.8, -1.4, 0.9, 0.47, 0.0)],
    [(5.3, 2.7, 1.9, 0.46, 0.12), (1.8, 3.7, 1.3, 0.0, 0.0), (-0.7, 1.2, 0.8, -0.35, 0.0)],
    [(2.1, -1.0, 1.5, 0.45, 0.0), (4.2, 1.5, 0.9, 0.0, 0.0), (2.8, 5.3, 1.5, -0.42, 0.0)],
    [(-2.0, -4.9, 1.3, -0.4, -0.15), (-0.3, -1.7, 1.5, -0.3, 0.0), (-2.3, 0.8, 1.2, -0.2, 0.0)],
    [(0.4, 2.0, 2.2, 0.46, 0.12), (-2.2, -1.8, 4.0, 0.0, 0.0), (-4.9, -5.5, 2.3, -0.35, 0.0)],
    [(-0.6, -1.5, 2.4, 0.45, 0.0), (2.2, 1.8, 5.0, 0.0, 0.0), (5.1, 5.0, 2.2, -0.42, 0.0)],
]
