"""One take in progress: messages go in, and rows go straight to its file."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...errors import InputError
from ...problem.system import POSE_STATES
from ...recordings.demonstration import Layout
from ...recordings.streams import JointMerger, stamp_seconds
from .take_folder import TakeFile

POSE_COLUMNS = ("x", "y", "z", "qx", "qy", "qz", "qw")

Deliveries = Iterable[tuple[Any, Mapping[str, Any]]]


def fits_a_pose(layout: Layout) -> bool:
    return layout.pose or (not layout.controls and set(layout.states) <= set(POSE_STATES))


class Take:
    """Rows are `t` (the header's stamp), `t_received`, then the values. Both clocks are kept for the reader to judge.

    The `add` methods raise InputError when the take can no longer be trusted, and OSError when it cannot be written.
    """

    def __init__(
        self, file: TakeFile, layout: Layout, columns: Mapping[str, str], joint_topic: str, max_age: float
    ) -> None:
        """`columns` is the problem's renaming: joints are heard and written under the names it gives."""
        self.file = file
        self.topic = ""  # the one that it is recorded from, once a sample has come
        self.lost = 0  # messages that a publisher sent and we never received
        self.last_received = 0.0
        self._names = tuple(columns.get(name, name) for name in (*layout.states, *layout.controls))
        self._clocks = (columns.get("t", "t"), "t_received")
        self._joint_topic = joint_topic
        self._merger = JointMerger(self._names, joint_topic, max_age)
        self._heard_joints = False
        self._frame: str | None = None
        self._sequence_numbers: dict[bytes, int] = {}

    def add_joints(self, deliveries: Deliveries, simulated_time: float | None = None) -> None:
        """`simulated_time` ages the joints when it is given, so that pausing a simulator makes none stale."""
        rows = []
        try:
            for message, info in deliveries:
                self._heard_joints = True
                received = info["received_timestamp"] * 1e-9
                now = received if simulated_time is None else simulated_time
                state = self._merger.add(message.name, message.position, now)
                if state is not None:
                    rows.append(self._row(message, received, state.tolist()))
                self._count_lost(info, ours=state is not None)
        finally:
            self._write(self._joint_topic, self._names, rows)

    def add_poses(self, deliveries: Deliveries, topic: str) -> None:
        rows = []
        for message, info in deliveries:
            if self._frame not in (None, message.header.frame_id):
                raise InputError(
                    f"{topic}: poses come in frame {self._frame!r} and in frame {message.header.frame_id!r}; "
                    "publish one tracker in one frame and record again"
                )
            self._frame = message.header.frame_id
            p, q = message.pose.position, message.pose.orientation
            rows.append(self._row(message, info["received_timestamp"] * 1e-9, [p.x, p.y, p.z, q.x, q.y, q.z, q.w]))
            self._count_lost(info, ours=True)
        self._write(topic, POSE_COLUMNS, rows)

    def check_not_empty(self, topics: Iterable[str]) -> None:
        if self.file.rows:
            return
        if self._heard_joints:
            self._merger.check_complete()
        raise InputError(
            f"no samples arrived on {' or '.join(topics)}; check that the robot publishes there, "
            "with this ROS_DOMAIN_ID, or remap the topic"
        )

    def _row(self, message: Any, received: float, values: list[float]) -> list[float]:
        self.last_received = received
        return [stamp_seconds(message.header.stamp.sec, message.header.stamp.nanosec), received, *values]

    def _write(self, topic: str, names: tuple[str, ...], rows: list[list[float]]) -> None:
        if not rows:
            return
        if self.topic not in ("", topic):
            raise InputError(f"both {self.topic} and {topic} give the states; remap one away and record again")
        self.topic = topic
        self.file.append((*self._clocks, *names), rows)

    def _count_lost(self, info: Mapping[str, Any], ours: bool) -> None:
        number, publisher = info.get("publication_sequence_number"), info.get("publisher_gid")
        if number is None or not publisher:  # older rclpy and some middlewares do not say
            return
        key = bytes(publisher["data"])
        if ours or key in self._sequence_numbers:
            self.lost += max(0, number - self._sequence_numbers.get(key, number) - 1)
            self._sequence_numbers[key] = number
