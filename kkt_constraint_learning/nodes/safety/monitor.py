"""The verdict of the live joint state."""

import math
import time
from typing import Any

from sensor_msgs.msg import JointState

from ...arrays import Floats
from ...errors import InputError
from ...model.model import Model
from ...msg import StateVerdict
from ...recordings.streams import JointMerger, stamp_seconds
from ...verdict import Verdict
from ..direct import Inbox
from ..reasons import judge
from ..runtime import KktNode, sensor_qos
from .answers import NO_MODEL

_OTHER_CLOCK = 3600.0  # a stamp this many seconds from now is on another clock, and says nothing of its age


class Monitor:
    """Each `publish` judges the newest state. Any doubt about that state lasts `max_age`, and gives unsure."""

    def __init__(self, node: KktNode, max_age: float) -> None:
        self._node = node
        self._max_age = max_age
        self._inbox = Inbox(node, JointState, "joint_states", sensor_qos(depth=200))
        self._publisher = node.create_publisher(StateVerdict, "state_verdict", 10)
        self._joints: tuple[str, ...] = ()
        self._doubt, self._doubt_ends = "", -math.inf
        self._forget()

    def publish(self, model: Model | None) -> None:
        message = StateVerdict(reason=NO_MODEL)
        if model is not None:
            self._read(tuple(model.states))
            message.reason = self._objection()
            if not message.reason and self._state is not None:
                verdict, message.reason = judge(model, self._state)
                message.safe, message.verdict = verdict == Verdict.SAFE, int(verdict)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _forget(self) -> None:
        self._merger = JointMerger(self._joints, self._inbox.topic, self._max_age)
        self._state: Floats | None = None

    def _read(self, joints: tuple[str, ...]) -> None:
        if joints != self._joints:
            self._joints = joints
            self._forget()
        for message, info in self._inbox.drain():
            # Time spent in the queue counts toward a message's age.
            received = time.monotonic() - max(0.0, time.time() - info["received_timestamp"] * 1e-9)
            try:
                self._check(message)
                state = self._merger.add(message.name, message.position, received)
                self._state = self._state if state is None else state
            except InputError as error:
                self._doubt, self._doubt_ends = str(error), received + self._max_age
                self._forget()

    def _check(self, message: Any) -> None:
        ours = [pair for pair in zip(message.name, message.position, strict=False) if pair[0] in self._joints]
        if broken := [name for name, value in ours if not math.isfinite(value)]:
            raise InputError(f"{self._inbox.topic}: {', '.join(broken)} is NaN or infinite; check its driver")
        stamp = stamp_seconds(message.header.stamp.sec, message.header.stamp.nanosec)
        age = self._node.get_clock().now().nanoseconds * 1e-9 - stamp
        if ours and stamp and self._max_age < age < _OTHER_CLOCK:
            raise InputError(f"{self._inbox.topic}: the state is stale, stamped {age:.2f} s ago; check the clocks")

    def _objection(self) -> str:
        now = time.monotonic()
        if now < self._doubt_ends:
            return self._doubt
        if missing := self._merger.missing():
            return f"{self._inbox.topic}: no position yet for {', '.join(missing)}"
        if stale := self._merger.stale(now):
            return f"{self._inbox.topic}: {', '.join(stale)} went stale: no position for over {self._max_age:g} s"
        return ""
