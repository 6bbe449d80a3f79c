"""Steps a cell in MuJoCo: servos follow a target, and every step's contacts are noted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells.world import World
from .mjcf import DAMPING, STIFFNESS, TIME_STEP, describe
from .trajectories import Trajectory

PERIOD = 0.02  # seconds between targets, and between published states
STEPS = round(PERIOD / TIME_STEP)
SETTLING = 0.2  # seconds for which the arm is still watched after a trajectory's last point


def require_mujoco() -> Any:
    """The `mujoco` module; raises `InputError` if it is not installed."""
    try:
        import mujoco
    except ImportError as error:
        raise InputError(
            f"the simulator needs MuJoCo ({error}); run: pip install 'kkt-constraint-learning[simulator]'"
        ) from None
    return mujoco


@dataclass(frozen=True)
class Contact:
    """A link touches `other`: a thing, the table or another link. Metres and newtons, in the base's frame."""

    link: str
    other: str
    position: np.ndarray
    force: float


class Physics:
    """The arm of a world, at rest in `state`."""

    def __init__(self, world: World, state: np.ndarray) -> None:
        self._mujoco = require_mujoco()
        self.model = self._mujoco.MjModel.from_xml_string(describe(world))
        self.data = self._mujoco.MjData(self.model)
        self._names = [
            self.model.body(body).name if body else self.model.geom(geom).name
            for geom, body in enumerate(self.model.geom_bodyid)
        ]
        self.target = state
        self.place(state)

    @property
    def state(self) -> np.ndarray:
        return np.array(self.data.qpos)

    def place(self, state: np.ndarray) -> list[Contact]:
        """Put the arm at rest in a state, at once, and return what it touches there."""
        self.target = np.array(state, float)
        self.data.qpos[:], self.data.qvel[:], self.data.ctrl[:] = state, 0, state
        self._mujoco.mj_forward(self.model, self.data)
        return self._strongest(self._contacts())

    def advance(self, target: np.ndarray) -> list[Contact]:
        """Move the servos' target steadily to `target` in one `PERIOD`. Returns each touching pair once."""
        lead = DAMPING / STIFFNESS * (target - self.target) / PERIOD  # so that damping acts on the error in speed
        contacts = []
        for command in np.linspace(self.target, target, STEPS, endpoint=False) + lead:
            self.data.ctrl[:] = command
            self._mujoco.mj_step(self.model, self.data)
            contacts += self._contacts()
        self.target = target
        return self._strongest(contacts)

    def carry_out(self, trajectory: Trajectory) -> tuple[np.ndarray, list[Contact]]:
        """Follow a trajectory from its first point. Returns the rows of time and joints, and what was touched."""
        contacts, rows = self.place(trajectory.states[0]), []
        for time in np.arange(0, trajectory.times[-1] + SETTLING, PERIOD):
            contacts += self.advance(trajectory.at(time))
            rows.append([time, *self.data.qpos])
        return np.array(rows), self._strongest(contacts)

    def _contacts(self) -> list[Contact]:
        found, force = [], np.zeros(6)
        for index in range(self.data.ncon):
            contact = self.data.contact[index]
            self._mujoco.mj_contactForce(self.model, self.data, index, force)
            other, link = (self._names[geom] for geom in sorted(contact.geom))  # the furniture's geoms come first
            found.append(Contact(link, other, contact.pos.copy(), float(force[0])))
        return found

    @staticmethod
    def _strongest(contacts: list[Contact]) -> list[Contact]:
        return list({(each.link, each.other): each for each in sorted(contacts, key=lambda c: c.force)}.values())
