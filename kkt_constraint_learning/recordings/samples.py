"""What every format is asked for and hands back, before units, frames and time are settled."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, unknown_name
from .demonstration import Layout
from .options import ReadingOptions
from .streams import MAX_AGE, JointMerger

MAX_SAMPLES = 2_000_000

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
TURNS = ("rot_x", "rot_y", "rot_z")  # Euler angles, named by the tracker's axis that each turns about
RPY = ("roll", "pitch", "yaw")


@dataclass(frozen=True)
class Request:
    path: str
    layout: Layout
    options: ReadingOptions

    @property
    def names(self) -> tuple[str, ...]:
        return self.layout.states + self.layout.controls

    @property
    def is_robot(self) -> bool:
        return not self.layout.pose and bool(self.layout.limits or self.layout.angles)

    @property
    def is_spatial(self) -> bool:
        """Whether the states are a point or a pose in space, which a tracker can supply."""
        is_point = not self.is_robot and set(self.layout.states) <= set(POSITION)
        return (self.layout.pose or is_point) and not self.layout.controls

    def in_file(self, name: str) -> str:
        return self.options.columns.get(name, name)

    def choose_topic(self, topics: Sequence[str]) -> str:
        """The one of `topics`, all of which could serve, that the user means."""
        asked = self.options.topic
        if asked is None and len(topics) == 1:
            return topics[0]
        if asked is None:
            raise InputError(
                f"{self.path}: several topics could hold the motion: {', '.join(topics)}; "
                "choose one with `topic` under `demonstrations`, or with --topic"
            )
        for topic in topics:
            if topic.strip("/") == asked.strip("/"):
                return topic
        raise unknown_name("topic", asked, topics, self.path)


@dataclass(eq=False)
class Samples:
    """Columns by our names, in the file's units and frame, and in the order written. Times are in seconds."""

    columns: dict[str, Floats]
    stamps: Floats | None = None
    received: Floats | None = None  # set for messages, which are samples of a motion and never waypoints
    lines: Ints | None = None
    notes: list[str] = field(default_factory=list)
    interrupted: bool = False

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def stack(self, names: Iterable[str]) -> Floats:
        return np.column_stack([self.columns[name] for name in names])

    def where(self, row: int) -> str:
        return f"sample {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def keep(self, rows: Ints) -> None:
        self.columns = {name: values[rows] for name, values in self.columns.items()}
        self.stamps = None if self.stamps is None else self.stamps[rows]
        self.received = None if self.received is None else self.received[rows]
        self.lines = None if self.lines is None else self.lines[rows]


class Track:
    """One topic's samples, packed as they arrive."""

    def __init__(self, names: Sequence[str], place: str) -> None:
        self.names = names
        self.place = place
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // (len(self.names) + 2)

    def append(self, stamp: float, received: float, values: Iterable[float]) -> None:
        if len(self) >= MAX_SAMPLES:
            raise InputError(f"{self.place}: more than the limit of {MAX_SAMPLES} samples; split the recording")
        self._values.extend((stamp, received, *values))

    def finish(self) -> Samples:
        stamps, received, *columns = np.array(self._values).reshape(-1, len(self.names) + 2).T
        return Samples(dict(zip(self.names, columns, strict=True)), stamps, received)


class JointTrack(Track):
    """The states that a stream of JointState-like messages adds up to."""

    def __init__(self, request: Request, place: str) -> None:
        super().__init__(request.names, place)
        self.joints = [request.in_file(name) for name in request.names]
        self.merger = JointMerger(self.joints, place, max(MAX_AGE, request.options.max_gap))
        self._last_heard: float | None = None

    def add(self, names: Sequence[str], positions: Iterable[float], stamp: float, received: float) -> None:
        state = self.merger.add(names, positions, received)
        # Other devices' messages show that the recording went on after ours stopped.
        self._last_heard = received if state is None else None
        if state is not None:
            self.append(stamp, received, state.tolist())

    def finish(self) -> Samples:
        self.merger.check_complete(self._last_heard)
        return super().finish()
