"""The floor: which parts it applies to, and whether the takes agree with it."""

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...problem.constraints.surroundings import Surroundings
from ...problem.robot.body import Body
from ...recordings.demonstration import Demonstration
from . import _surroundings
from .native import arm_of

_NO_FLOOR = -1e6  # m
_MAX_DIP = 0.01  # m that a take may go below the floor, if the tolerance is less: collision meshes are padded
_ROOM = 0.001  # m left below such a take, so that its own motion can be proved


def lowest_heights(body: Body, states: Floats) -> Floats:
    """(n, states) -> (n, parts): the height of each part's lowest point; NaN beyond a prismatic joint's travel."""
    heights = np.empty((len(states), len(body.names)))
    _surroundings.heights(arm_of(body), np.ascontiguousarray(states, dtype=float), heights)
    return heights


def check_take(body: Body, take: Demonstration, heights: Floats, constraint: Surroundings) -> None:
    """Raise InputError if the take, whose `lowest_heights` these are, disagrees with the URDF or the floor."""

    def when(row: int) -> str:
        return f"{take.name}: at row {row + 1}" if take.times is None else f"{take.name}: after {take.times[row]:.2f} s"

    if np.isnan(heights).any():
        raise InputError(
            f"{when(int(np.isnan(heights[:, 0]).argmax()))}, a joint is far beyond its limits in the URDF; "
            "check the recording's units, and that the URDF is this robot's"
        )
    if constraint.floor is None:
        return
    depths = np.where(_standing(body), -np.inf, constraint.floor - heights)
    row, part = np.unravel_index(depths.argmax(), depths.shape)
    if depths[row, part] > max(constraint.tolerance, _MAX_DIP):
        raise InputError(
            f"{when(int(row))}, {body.names[part]} is {depths[row, part]:.3f} m below the floor, which "
            f"unknown.{constraint.name}.floor puts at z = {constraint.floor:g} in the URDF's root frame; lower or "
            "remove `floor`, or check `attached` and that the URDF and the joints are this robot's"
        )


def floors(body: Body, lowest: Floats, constraint: Surroundings) -> tuple[Floats, list[str]]:
    """The height below which each part is unsafe, given the lowest that it went in the takes; and notes."""
    if constraint.floor is None:
        return np.full(len(lowest), _NO_FLOOR), []
    standing, dipped = _standing(body), lowest < constraint.floor + 1e-4
    heights = np.where(dipped, lowest - _ROOM, constraint.floor)
    notes = [
        f"{constraint.name}: {body.names[part]} goes {1000 * (constraint.floor - lowest[part]):.1f} mm below the "
        "floor in the takes, so it may go that low."
        for part in np.flatnonzero(~standing & (lowest < constraint.floor))
    ]
    return np.where(_rise(body)[0] < 1e-6, _NO_FLOOR, heights), notes


def _standing(body: Body) -> Bools:
    """The parts whose joints stay at one height. They may be sunk in the floor, as a base or a shoulder is."""
    return np.asarray(_rise(body)[1] < 1e-6)


def _rise(body: Body) -> tuple[Floats, Floats]:
    """How much each part's lowest point and its joint can rise, over arbitrary states."""
    states = np.random.default_rng(0).uniform(-3, 3, (8, body.arrays["part_levers"].shape[1]))
    upward = np.ptp(body.poses(states)[:, :, 2], axis=0)
    return upward.max(axis=1), upward[:, 3]
