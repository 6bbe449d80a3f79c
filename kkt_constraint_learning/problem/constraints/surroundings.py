"""Whatever is round the whole arm. No shape or count is stated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ..system import System

TYPE = "surroundings"
DEFAULT_TOLERANCE = 0.01  # m. With none, few further takes are safe: some link is always on the swept volume's skin.


@dataclass(frozen=True)
class Surroundings:
    """Lengths are in metres, in the frame of the robot's root link."""

    name: str
    floor: float | None = None  # the height of the surface that the robot stands on
    min_size: float | None = None  # nothing is thinner
    tolerance: float = DEFAULT_TOLERANCE  # how far inside something a safe arm may be


def build_surroundings(unknown: Mapping[str, Mapping[str, Any]], system: System) -> Surroundings | None:
    names = [name for name, spec in unknown.items() if spec["type"] == TYPE]
    if not names:
        return None
    name, *others = names
    if others:
        raise InputError(f"unknown.{others[0]}: {name} already stands for everything round the arm; remove one")
    if system.robot is None:
        raise InputError(f"unknown.{name}: surroundings are checked against a robot's body; set system.urdf")
    spec = unknown[name]
    return Surroundings(name, spec.get("floor"), spec.get("min_size"), spec.get("tolerance", DEFAULT_TOLERANCE))
