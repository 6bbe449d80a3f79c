"""The paper's quadrotor, among buildings of our own."""

import numpy as np

from ..base.arrays import Floats
from ..recordings.demonstration import Demonstration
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
    "pose": [[(-0.22, -0.2, -0.3), (0.2, 0.24, 0.35)]],
    "spin": [[(-0.4, -0.45, -0.2), (0.45, 0.4, 0.25)]],
    "effort": [[(0,), (11.0**2,)]],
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
    """From a hover to a hover. The route's rows are x, y, z and yaw; those between its ends pick the way round."""
    states = np.zeros((len(route), len(_RATES)))
    states[:, [0, 1, 2, 5]] = route
    guess = Demonstration("guess", states, np.array([[GRAVITY, 0, 0, 0]] * 2))
    return scene.demonstrate(states[0], states[-1], guess=guess)


def quadrotor() -> Scene:
    """A quadrotor flies between two buildings, within limits on its pose, its spin and its effort."""
    scene = empty_quadrotor()
    return scene.with_demonstrations([fly(scene, np.array(route)) for route in _ROUTES])


_ROUTES = [
    [(-5, -1.5, 1, 0), (-2, 0, 1.5, 0), (0, 0, 2, 0), (2, 0, 2, 0), (5, 1.5, 2.5, 0.3)],
    [(-5, -2, 1, -0.25), (-2.2, -2, 3.5, 0), (0.5, -1.5, 1, 0.3)],
    [(-0.5, 2, 2, 0.3), (2.2, 2, 4.5, 0), (5, 1.5, 2, -0.25)],
    [(-2.5, 1, 1, 0), (-4, -1, 1, 0), (-4, -3.5, 1, 0), (0, -2.5, 1, 0)],
    [(2.5, -1, 1, 0), (4, 1, 1, 0), (4, 3.5, 1, 0), (0, 2.5, 1, 0)],
    [(-2, -4.5, 1, 0), (-0.5, -2, 1, 0), (0.5, 2, 1, 0), (2, 4.5, 1, 0)],
]
