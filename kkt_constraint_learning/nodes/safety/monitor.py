"""The verdict of the live joint state."""

import math
import time
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import JointState

from ...arrays import Floats
from ...errors import InputError
from ...model.model import Model
from ...msg import StateVerdict
from ...recordings.messages import Stream
from ...recordings.options import ReadingOptions
from ...recordings.streams import stamp_seconds
from ..direct import Delivery, Inbox
from ..runtime import KktNode, printable, sensor_qos
from .answers import judge

_OTHER_CLOCK = 3600.0  # a stamp this many seconds from now is on another clock, and says nothing of its age
_UNSTAMPED_AGES = 3  # a robot at rest also repeats itself if it has no stamps, so it gets this many times `max_age`


class Monitor:
    """Reads the topic as the recorder does. Any doubt about the newest state lasts `max_age`, and gives unsure."""

    def __init__(self, node: KktNode, max_age: float, max_risk: float) -> None:
        self._node = node
        self._max_age, self._max_risk = max_age, max_risk
        self._inbox = Inbox(node, JointState, "joint_states", sensor_qos(depth=200))
        self._publisher = node.create_publisher(StateVerdict, "state_verdict", 10)
        self._model: Model | None = None
        self._reading: Any = None  # what the stream was built from
        self._stream: Stream | None = None
        self._row: Floats | None = None
        self._doubt, self._doubt_ends = "", -math.inf
        # For each set of our joints that comes in one message: its content, and when that came first and last.
        self._repeats: dict[frozenset[str], tuple[Any, float, float]] = {}

    def read(self, model: Model | None) -> None:
        """Take in the queued messages. While a model is withdrawn they are read as they were for it."""
        if model is not None and model is not self._model:
            self._adopt(model)
        for delivery in self._inbox.drain():
            try:
                if self._stream:
                    self._add(self._stream, delivery)
            except InputError as error:
                self._doubt, self._doubt_ends = str(error), delivery.arrived + self._max_age

    def publish(self, model: Model | None, why_none: str) -> None:
        self.read(model)
        message = StateVerdict(reason=printable(why_none if model is None else self._objection()))
        if model is not None and self._stream and self._row is not None and not message.reason:
            try:
                message = StateVerdict(**judge(model, self._stream.state(self._row), self._max_risk))
            except Exception as error:  # the verdicts must go on
                message.reason = printable(f"the check failed: {error!r}")
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _adopt(self, model: Model) -> None:
        layout = replace(model.problem.system.layout, controls=())
        reading = layout, ReadingOptions.of_problem(model.problem.document)
        self._model = model
        if reading != self._reading:
            self._reading, self._stream, self._row = reading, None, None
            try:
                self._stream = Stream(*reading, self._inbox.topic, self._max_age)
            except InputError as error:
                self._doubt = str(error)

    def _add(self, stream: Stream, delivery: Delivery) -> None:
        message, topic = delivery.message, self._inbox.topic
        ours = {
            name: value for name, value in zip(message.name, message.position, strict=False) if name in stream.joints
        }
        if broken := [name for name, value in ours.items() if not math.isfinite(value)]:
            raise InputError(f"{topic}: {', '.join(broken)} is NaN or infinite; check its driver")
        if ours:
            self._check_age(
                ours, stamp_seconds(message.header.stamp.sec, message.header.stamp.nanosec), delivery.arrived
            )
        row = stream.add_joints(message.name, message.position, delivery.arrived)
        if row is not None:
            self._row = row
            if stream.leapt:
                raise InputError(f"{topic}: the state leapt, as it does when a second publisher sends the same joints")

    def _check_age(self, positions: dict[str, float], stamp: float, now: float) -> None:
        topic, content = self._inbox.topic, (stamp, positions)
        before, first, last = self._repeats.get(frozenset(positions), (None, now, now))
        if content != before or (not stamp and now - last > self._max_age):
            first = now
        self._repeats[frozenset(positions)] = content, first, now
        age = self._node.get_clock().now().nanoseconds * 1e-9 - stamp
        if stamp and self._max_age < age < _OTHER_CLOCK:
            raise InputError(f"{topic}: the state is stale, stamped {age:.2f} s ago; check its driver and the clocks")
        if now - first > self._max_age * (1 if stamp else _UNSTAMPED_AGES):
            remedy = "check its driver" if stamp else "if the robot is only at rest, have its driver stamp each message"
            raise InputError(
                f"{topic}: the state is stale: one message has been repeated for {now - first:.1f} s; {remedy}"
            )

    def _objection(self) -> str:
        now = time.monotonic()
        if now < self._doubt_ends or self._stream is None:
            return self._doubt
        if missing := self._stream.missing():
            return f"{self._inbox.topic}: no position yet for {', '.join(missing)}"
        if stale := self._stream.stale(now):
            return f"{self._inbox.topic}: {', '.join(stale)} went stale: no position for over {self._max_age:g} s"
        if self._stream.off_lock:
            return f"{self._inbox.topic}: {self._stream.off_lock}"
        return "" if self._row is not None else self._doubt
