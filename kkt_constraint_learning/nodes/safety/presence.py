"""The safety node's heartbeat, and how two safety nodes in one namespace settle which of them answers."""

import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from ...msg import Model as ModelMessage
from ...msg import SafetyStatus
from ..direct import Inbox
from ..model_topic import HEARTBEAT, SAFETY_MODEL, model_id, status_topic, to_message
from ..runtime import LATCHED, printable
from .claim import LocalClaim

PERIOD = 0.2  # seconds between heartbeats
_FINDING = 1.0  # seconds in which discovery shows a new node an older one
_HEARING = 5.0  # seconds for which it waits to hear one that it has found
_HEARING_NEIGHBOUR = 15.0  # the same for one that it knows to be on this machine, where discovery may be slow
_HANDOVER = 2.0  # seconds for which clients may use a model that still stands while its successor reaches them
_LEAVING = 1.0  # seconds for clients to confirm the last withdrawal


class Presence:
    """Publishes `safety_model` and its status. For one thread at a time.

    A node that hears an older one with another source gives way for good: were it to take over while the older one
    restarts, clients would get a stranger's verdicts.
    """

    def __init__(self, node: Node, services: Sequence[str], timeout: float, max_risk: float) -> None:
        self._node = node
        topic = status_topic(node, SAFETY_MODEL)
        self._others = Inbox(node, SafetyStatus, topic, HEARTBEAT)
        self._created = time.monotonic()
        names = [node.resolve_service_name(name) for name in services]
        self._names = dict(zip(services, names, strict=True))
        self._status = SafetyStatus(timeout=timeout, max_risk=max_risk, started=time.time_ns(), services=names)
        # In this order, so that whoever has found the model's publisher knows that it has a heartbeat.
        self._heart = node.create_publisher(SafetyStatus, topic, HEARTBEAT)
        self._publisher: Any = None
        self._message = to_message(None)
        self._next_beat = self._handover_ends = self._next_repeat = 0.0
        self._publishers = 1
        self._heard: set[int] = set()
        self._elder: Any = None
        self._elder_heard = -math.inf
        self._claim = LocalClaim(f"safety node {node.context.get_domain_id()} {topic}")

    @property
    def gave_way(self) -> bool:
        return self._elder is not None

    def displaced(self, service: str) -> bool:
        """Whether this service belongs to the older node."""
        return self.gave_way and self._names[service] in self._elder.services

    def elder_is_alive(self) -> bool:
        return self.gave_way and time.monotonic() - self._elder_heard < self._elder.timeout

    def begin(self, source: str) -> None:
        """Listen for an older node, and start to publish if there is none."""
        self._status.source = printable(source)
        self._listen()
        while not self.gave_way and time.monotonic() < self._created + self._patience():
            time.sleep(PERIOD / 10)
            self._listen()
        if not self.gave_way:
            self._publisher = self._node.create_publisher(ModelMessage, SAFETY_MODEL, LATCHED)

    def announce(self, message: Any, reason: str) -> None:
        """Publish a model, or with `reason` its withdrawal."""
        self._message, self._status.reason = message, printable(reason)
        self._status.model_ids = [] if reason else [model_id(message), *self._status.model_ids[:1]]
        self._handover_ends = time.monotonic() + _HANDOVER
        if not self.gave_way:
            self._heart.publish(self._status)
            self._publisher.publish(message)

    def leave(self, reason: str) -> None:
        """Withdraw the model for good. A client that sees this node go drops what is still on its way."""
        self.announce(to_message(None, reason), reason)
        self._claim.close()
        self._heart.wait_for_all_acked(Duration(seconds=_LEAVING))

    def beat(self) -> None:
        """Call it more often than `PERIOD`."""
        newcomer = self._listen()
        if self.gave_way:
            return
        now, publishers = time.monotonic(), self._node.count_publishers(self._publisher.topic_name)
        if publishers < self._publishers or (newcomer and now > self._next_repeat):
            self._publisher.publish(self._message)  # clients may hold the other's model
            self._next_repeat = now + _HANDOVER
        self._publishers = publishers
        if now >= self._next_beat:
            self._next_beat = now + PERIOD * 0.9
            if now > self._handover_ends:
                self._status.model_ids = self._status.model_ids[:1]
            self._heart.publish(self._status)

    def _patience(self) -> float:
        """Longer while a node is known to be there, but its heartbeat has not come yet."""
        heard = len(self._heard - {self._status.started})
        if self._claim.is_anothers() and not heard:
            return _HEARING_NEIGHBOUR
        return _HEARING if self._node.count_publishers(self._others.topic) > 1 + heard else _FINDING

    def _listen(self) -> bool:
        """Returns whether a younger node was heard."""
        ours, newcomer = self._status, False
        for delivery in self._others.drain():
            other = delivery.message
            self._heard.add(other.started)
            if other.source == ours.source:
                continue
            if self.gave_way or (other.started, other.source) < (ours.started, ours.source):
                self._elder, self._elder_heard = other, delivery.arrived
            else:
                newcomer = True
        if self.gave_way:
            self._claim.close()
        if self.gave_way and self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        return newcomer
