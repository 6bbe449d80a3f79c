"""What a reader is asked for, and what it returns. Models load this module, so it imports only NumPy."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..base.arrays import Floats


@dataclass(frozen=True)
class Layout:
    """The columns that a problem needs from a file."""

    states: tuple[str, ...]
    controls: tuple[str, ...] = ()
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # a URDF's joint limits
    angles: frozenset[str] = frozenset()  # states in radians
    continuous: frozenset[str] = frozenset()  # angles that may wrap in a file, and are unwrapped on reading
    # A tracked pose: the states are x, y, z, roll, pitch, yaw, with R = R(reference) Rz(yaw) Ry(pitch) Rx(roll).
    pose: bool = False
    reference: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Demonstration:
    """One motion, in metres, radians and seconds. Every value is finite."""

    name: str
    states: Floats  # (rows, states)
    controls: Floats  # (rows - 1, controls)
    times: Floats | None = None  # (rows,), increasing from zero
    notes: tuple[str, ...] = ()  # what was repaired on reading, for the user
    interrupted: bool = False  # the recording was cut short, so its last row is no goal
    task: int = 0  # which of the problem's tasks it performs
