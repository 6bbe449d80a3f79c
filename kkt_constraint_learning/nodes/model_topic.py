"""Models on latched topics, and the rule by which a program may answer from its own copy of one."""

import re
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ..errors import InputError
from ..model.model import Model, model_from_json
from ..msg import Model as ModelMessage
from ..msg import SafetyStatus
from .direct import SHUTTING_DOWN, Inbox
from .runtime import printable

LEARNED_MODEL = "learned_model"  # from the learner to the safety node
SAFETY_MODEL = "safety_model"  # the model that the safety node answers from, wherever it came from
NO_MODEL = "there is no model yet; learn one, or start the safety node on a model file"

# Deeper than the publishers' one message, so that a second publisher's cannot push the right one out.
LATCHED_FROM_ANYONE = QoSProfile(depth=4, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HEARTBEAT = QoSProfile(depth=10)

_CHECKSUM = re.compile(r'"sha256":\s*"([0-9a-f]{64})"')


def status_topic(node: Node, model_topic: str) -> str:
    """Named after the model's topic as remapped, so that one remapping moves both."""
    return f"{node.resolve_topic_name(model_topic)}/status"


def model_id(message: Any) -> str:
    """The checksum that the model's text states; empty for a withdrawal."""
    match = _CHECKSUM.search(message.json)
    return match[1] if match else ""


def to_message(model: Model | None, reason: str = NO_MODEL) -> Any:
    """`reason` is for None, which withdraws the model."""
    if model is None:
        return ModelMessage(assumptions=[printable(reason)])
    assumptions = [printable(line) for line in model.assumptions]
    return ModelMessage(guarantee=str(model.guarantee), assumptions=assumptions, json=model.to_json())


def from_message(message: Any) -> Model | None:
    """None when the model was withdrawn. Raises InputError for one that cannot be read."""
    return model_from_json(message.json) if message.json else None


def withdrawal_reason(message: Any) -> str:
    return " ".join(message.assumptions) or NO_MODEL


class ModelFeed:
    """The safety node's model, for as long as that node is alive and vouches for it. Thread-safe.

    Each `look` updates `model`, the `reason` why it is None, and the node's `max_risk`.
    """

    def __init__(self, node: Node) -> None:
        self.model: Model | None = None
        self.reason, self.max_risk = NO_MODEL, 0.0
        self._node = node
        self._models = Inbox(node, ModelMessage, SAFETY_MODEL, LATCHED_FROM_ANYONE)
        self._statuses = Inbox(node, SafetyStatus, status_topic(node, SAFETY_MODEL), HEARTBEAT)
        self._lock = threading.Lock()
        self._held: Model | None = None
        self._held_id, self._not_held = "", NO_MODEL
        self._status: Any = None
        self._heard = 0.0

    def look(self) -> Model | None:
        with self._lock:
            try:
                self._read_models()
                self._read_statuses()
                self.reason = self._objection()
            except SHUTTING_DOWN:
                self.reason = "this node was shut down"
            self.model = None if self.reason else self._held
            return self.model

    def _read_models(self) -> None:
        deliveries = self._models.drain()
        if not deliveries:
            return
        message = deliveries[-1].message
        if self._held is not None and model_id(message) == self._held_id:
            return
        self.model, self._held = None, None  # reading a large model takes a while, and the last one may not hold
        self._held_id, self._not_held = model_id(message), withdrawal_reason(message)
        try:
            self._held = from_message(message)
        except InputError as error:
            self._not_held = f"{self._models.topic}: {error}"
            self._node.get_logger().error(self._not_held)

    def _read_statuses(self) -> None:
        for delivery in self._statuses.drain():
            self._status, self._heard = delivery.message, delivery.arrived
            self.max_risk = delivery.message.max_risk

    def _objection(self) -> str:
        status = self._status
        if not self._node.context.ok():
            return "ROS was shut down"
        if status is None:
            if self._held is None:
                return self._not_held
            # A program may publish the model itself, with no heartbeat. The model then lasts as long as its publisher.
            count = self._node.count_publishers
            alone = count(self._models.topic) and not count(self._statuses.topic)
            return "" if alone else "the safety node has not been heard"
        if not time.monotonic() - self._heard < status.timeout:
            return f"the safety node is gone: it has not been heard for {status.timeout:g} s"
        if not status.model_ids:
            return str(status.reason)
        if self._held is None and self._held_id in status.model_ids:
            return self._not_held
        return "" if self._held_id in status.model_ids else "the safety node's model has not arrived yet"


def follow_model(node: Any, callback: Callable[[Model | None], None]) -> ModelFeed:
    """Call back, on the executor of a `KktNode`, whenever the model that may be used changes.

    It is None when it was withdrawn, cannot be read, or the safety node is gone; the result's `reason` says which.
    """
    feed = ModelFeed(node)

    def look() -> None:
        before = feed.model
        if feed.look() is not before:
            callback(feed.model)

    node.every(0.05, look)
    return feed
