"""One take in progress: messages go in, and rows go straight to its file."""

from collections.abc import Iterable
from typing import Any

from ...errors import InputError
from ...recordings.demonstration import Layout
from ...recordings.messages import Stream
from ...recordings.options import ReadingOptions
from ...recordings.streams import stamp_seconds
from ..direct import Delivery
from .take_folder import TakeFile


class Take:
    """Rows are `t` (the header's stamp), `t_received`, then the values as the topic gave them, and a pose's frame.

    Both clocks are kept for the reader to judge. The `add` methods raise InputError when the take can no longer be
    trusted, and OSError when it cannot be written.
    """

    def __init__(self, file: TakeFile, layout: Layout, options: ReadingOptions, max_age: float) -> None:
        self.file = file
        self.topic = ""  # the one that it is recorded from, once a sample has come
        self.last_received = 0.0
        self.off_lock = ""  # why a locked joint was not where the problem says, if one was not
        self._layout, self._options, self._max_age = layout, options, max_age
        self._clocks = (options.columns.get("t", "t"), "t_received")
        self._streams: dict[str, Stream] = {}
        self._joints: Stream | None = None
        self._other_frames: set[str] = set()

    def add_joints(self, deliveries: Iterable[Delivery], topic: str, simulated_time: float | None = None) -> None:
        """`simulated_time` ages the joints when it is given, so that pausing a simulator makes none stale."""
        stream, rows = self._stream(topic), []
        try:
            for message, _, received, _ in deliveries:
                self._joints = stream
                now = received if simulated_time is None else simulated_time
                if (values := stream.add_joints(message.name, message.position, now)) is not None:
                    rows.append(self._row(message, received, values.tolist()))
                self.off_lock = self.off_lock or stream.off_lock
        finally:
            self._write(topic, stream.columns, rows)

    def add_poses(self, deliveries: Iterable[Delivery], topic: str, child: str = "") -> None:
        """Of a TFMessage, the transform of the frame `child` is taken."""
        stream, rows = self._stream(topic), []
        try:
            for message, _, received, _ in deliveries:
                if hasattr(message, "transforms"):
                    self._other_frames.update(each.child_frame_id for each in message.transforms)
                    message = stream.choose_transform(message, child)
                if message is not None and (values := stream.add_pose(message, received)) is not None:
                    rows.append(self._row(message, received, [*values.tolist(), stream.frame]))
        finally:
            self._write(topic, (*stream.columns, "frame_id"), rows)

    def check_not_empty(self, topics: Iterable[str]) -> None:
        if self.file.rows:
            return
        if self._joints:
            self._joints.check_complete()
        if self._other_frames:
            frames = ", ".join(sorted(self._other_frames)[:50])
            raise InputError(f"the tracker's frame never came; set the parameter tf_frame to one of: {frames}")
        raise InputError(
            f"no samples arrived on {' or '.join(topics)}; check that the robot publishes there, "
            "with this ROS_DOMAIN_ID, or remap the topic"
        )

    def _stream(self, topic: str) -> Stream:
        if topic not in self._streams:
            self._streams[topic] = Stream(self._layout, self._options, topic, self._max_age)
        return self._streams[topic]

    def _row(self, message: Any, received: float, values: list[Any]) -> list[Any]:
        self.last_received = received
        return [stamp_seconds(message.header.stamp.sec, message.header.stamp.nanosec), received, *values]

    def _write(self, topic: str, names: tuple[str, ...], rows: list[list[Any]]) -> None:
        if not rows:
            return
        if self.topic not in ("", topic):
            raise InputError(f"both {self.topic} and {topic} give the states; remap one away and record again")
        self.topic = topic
        self.file.append((*self._clocks, *names), rows)
