"""What a reader is asked for, and what it returns. Models load this module, so it imports only NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..errors import InputError


class MissingValues(InputError):
    """A recording lacks these states. `kkt init` tells from it which joints were recorded."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = tuple(names)


class WrongUnits(InputError):
    """A recording could be read with these `units`."""

    def __init__(self, message: str, units: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.units = dict(units or {})


class NoMotion(InputError):
    """A recording is sound, but nothing moves in it."""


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
    chain: tuple[str, ...] = ()  # a robot's states in its URDF's order, base first
    locked: Mapping[str, tuple[float, bool]] = field(default_factory=dict)  # the arm's: the value, and if it turns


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
    free_space: bool = False  # it shows only where the robot can be, not what a person avoids
    gaps: tuple[int, ...] = ()  # each i for which nobody saw the way from row i to row i + 1
    frame: str = ""  # in which a tracker gave its poses, where the recording says

    def observed(self) -> list[slice]:
        """The stretches of two or more rows that have no gap. Only these show where the robot has been."""
        ends = [-1, *sorted(gap for gap in self.gaps if 0 <= gap < len(self.states) - 1), len(self.states) - 1]
        return [slice(last + 1, end + 1) for last, end in pairwise(ends) if end - last > 1]

    def check(self, layout: Layout, tasks: int) -> None:
        """Raise InputError unless it fits a problem with this layout and this many tasks."""
        rows = len(self.states)
        if rows < 2:
            raise InputError(f"{self.name}: has {rows} row(s); a demonstration needs a start and an end")
        shapes = {"states": (rows, len(layout.states)), "controls": (rows - 1, len(layout.controls)), "times": (rows,)}
        for part, expected in shapes.items():
            values = getattr(self, part)
            if values is not None and values.shape != expected:
                raise InputError(f"{self.name}: expected {part} of shape {expected}, received {values.shape}")
            if values is not None and not (abs(values) < 1e15).all():
                raise InputError(f"{self.name}: its {part} hold a NaN or a huge value; remove those rows")
        if self.times is not None and (np.diff(self.times) < 0).any():
            raise InputError(f"{self.name}: its times go backwards; sort its rows")
        if not 0 <= self.task < tasks:
            raise InputError(f"{self.name}: performs task {self.task}, but the problem has {tasks}")
