"""What every format is asked for and hands back, before units, frames and time are settled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, unknown_name
from .demonstration import Layout
from .options import ReadingOptions

MAX_SAMPLES = 2_000_000
MAX_LISTED = 50  # names in one message

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
TURNS = ("rot_x", "rot_y", "rot_z")  # Euler angles, named by the tracker's axis that each turns about
RPY = ("roll", "pitch", "yaw")
ROTATION_VECTOR = ("rx", "ry", "rz")  # the axis times the angle, as UR's controllers give it
ORIENTATIONS = (QUATERNION, TURNS, RPY, ROTATION_VECTOR)
POSE_NAMES = (*POSITION, *(name for form in ORIENTATIONS for name in form))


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

    def choose_topic(self, topics: Sequence[str], kind: str = "topics") -> str:
        """The one of `topics`, all of which could serve, that the user means."""
        asked = self.options.topic
        if asked is None and len(topics) == 1:
            return topics[0]
        if asked is None:
            raise InputError(
                f"{self.path}: several {kind} could hold the motion: {', '.join(topics[:MAX_LISTED])}; "
                "choose one with `topic` under `demonstrations`, or with --topic"
            )
        same = [topic for topic in topics if _plain(topic) == _plain(asked)]
        # An export does not say on which topic its frames came.
        same = same or [topic for topic in topics if _frame(topic) == _frame(asked)]
        if len(same) != 1:
            raise unknown_name("topic", asked, topics[:MAX_LISTED], self.path)
        return same[0]


def _frame(topic: str) -> str:
    return topic.rpartition(":")[2].strip("/")


def _plain(topic: str) -> str:
    return topic.strip("/").replace(":/", ":")


@dataclass(eq=False)
class Samples:
    """Columns by our names, in the file's units and frame, and in the order written. Times are in seconds."""

    columns: dict[str, Floats]
    stamps: Floats | None = None
    received: Floats | None = None  # set for messages, which are samples of a motion and never waypoints
    lines: Ints | None = None
    notes: list[str] = field(default_factory=list)
    interrupted: bool = False
    row_word: str = "line"
    off_lock: str = ""  # why a locked joint is not where the problem says
    frame: str = ""
    ordered: dict[str, str] = field(default_factory=dict)  # our name -> column, where only their order matched them
    episode: str = ""  # which take this is, of a file that holds several
    bridged: Bools | None = None  # the rows that were made up
    is_plan: bool = False  # a planner's waypoints, which may be any distance apart

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def stack(self, names: Iterable[str]) -> Floats:
        return np.column_stack([self.columns[name] for name in names])

    def where(self, row: int) -> str:
        return f"sample {row + 1}" if self.lines is None else f"{self.row_word} {self.lines[row]}"

    def keep(self, rows: Ints) -> None:
        self.columns = {name: values[rows] for name, values in self.columns.items()}
        self.stamps = None if self.stamps is None else self.stamps[rows]
        self.received = None if self.received is None else self.received[rows]
        self.lines = None if self.lines is None else self.lines[rows]
        self.bridged = None if self.bridged is None else self.bridged[rows]


def is_physical(samples: Samples, request: Request) -> bool:
    """A plain system may have any scale; a robot, a tracked hand or a ROS topic is in metres and radians."""
    return request.is_robot or request.layout.pose or samples.received is not None
