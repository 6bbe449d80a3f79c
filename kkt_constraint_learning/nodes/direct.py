"""Services, clients and subscriptions that no executor knows of.

rclpy's executor rebuilds its wait set from every entity of a node for each message, and runs one callback at a
time. Waiting on a single entity is faster, and cannot be held up by, or deadlock with, another callback.
Clients and subscriptions are left off the node's own lists, because some executors ignore callback groups and would
take their messages. This is the only module that touches rclpy's handles.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.type_support import check_for_type_support

# The default of 10 silently drops requests when many clients ask at once.
_SERVICE_QOS = QoSProfile(depth=2000)
_SLICE = 0.1  # seconds between looks at a stop flag or a signal

SHUTTING_DOWN = (_rclpy.RCLError, _rclpy.InvalidHandle)  # what a handle raises once its node or context has gone


class _Unspun(ReentrantCallbackGroup):
    """The executor of our own nodes leaves this group's entities alone."""

    def can_execute(self, entity: Any) -> bool:
        return False


def _handle(node: Node, kind: Any, interface: Any, name: str, qos: QoSProfile) -> Any:
    check_for_type_support(interface)
    with node.handle:
        return kind(node.handle, interface, name, qos.get_c_qos_profile())


class _Waiter:
    """Blocks until one subscription, client or service has something to take."""

    def __init__(self, node: Node, kind: str, handle: Any) -> None:
        counts = [int(kind == name) for name in ("subscription", "guard", "timer", "client", "service", "event")]
        self._set = _rclpy.WaitSet(*counts, node.context.handle)
        self._add = getattr(self._set, f"add_{kind}")
        self._handle = handle

    def wait(self, seconds: float) -> None:
        with self._handle:
            self._set.clear_entities()
            self._add(self._handle)
            self._set.wait(max(0, int(min(seconds, _SLICE) * 1e9)))


class Requests:
    """A service whose requests queue in the middleware until they are asked for, and may be answered much later."""

    def __init__(self, node: Node, service_type: Any, name: str) -> None:
        self._service = node.create_service(
            service_type, name, lambda *_: None, qos_profile=_SERVICE_QOS, callback_group=_Unspun()
        )
        self._waiter = _Waiter(node, "service", self._service.handle)

    def take(self, timeout: float) -> tuple[Any, Any]:
        """A request and the header that `answer` needs; (None, None) if none came."""
        self._waiter.wait(timeout)
        request, header = self._service.handle.service_take_request(self._service.srv_type.Request)
        return request, header

    def answer(self, header: Any, response: Any) -> None:
        self._service.send_response(response, header)


class ServiceThread:
    """Serves one service on a thread of its own, from `start` to `stop`.

    `answer` must not raise. If it returns None, no response is sent.
    """

    def __init__(self, node: Node, service_type: Any, name: str, answer: Callable[[Any], Any]) -> None:
        self._requests = Requests(node, service_type, name)
        self._answer = answer
        self._logger = node.get_logger()
        self._running = True
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self.answered = 0

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._running = False

    def join(self) -> None:
        self._thread.join(timeout=5.0)

    def _serve(self) -> None:
        while self._running:
            try:
                request, header = self._requests.take(_SLICE)
                if header is not None and (response := self._answer(request)) is not None:
                    self._requests.answer(header, response)
                    self.answered += 1
            except (_rclpy.RCLError, UnicodeError) as error:  # the client left, or sent bytes that are not text
                self._logger.warning(f"{self._thread.name}: a request went unanswered: {error}")


class BlockingClient:
    """Calls a service from any thread or callback, whatever spins the node."""

    def __init__(self, node: Node, service_type: Any, name: str, depth: int = 1000) -> None:
        self._context, self._type = node.context, service_type
        # Every client's responses pass through this queue, and in the default of 10 theirs push ours out.
        self._client = _handle(node, _rclpy.Client, service_type, name, QoSProfile(depth=depth))
        self._waiter = _Waiter(node, "client", self._client)
        self._lock = threading.Lock()

    def wait_for_service(self, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        with suppress(*SHUTTING_DOWN):
            while self._context.ok():
                with self._client:
                    if self._client.service_server_is_available():
                        return True
                if not time.monotonic() < deadline:
                    break
                time.sleep(0.005)
        return False

    def call(self, request: Any, timeout: float) -> Any | None:
        """The response, or None if none came within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        if not self._lock.acquire(timeout=timeout):
            return None
        try:
            return self._exchange(request, deadline) if self.wait_for_service(deadline - time.monotonic()) else None
        except SHUTTING_DOWN:
            return None
        finally:
            self._lock.release()

    def _exchange(self, request: Any, deadline: float) -> Any | None:
        with self._client:
            sequence = self._client.send_request(request)
            while (left := deadline - time.monotonic()) > 0 and self._context.ok():
                self._waiter.wait(left)
                header, response = self._client.take_response(self._type.Response)
                # A late answer to an earlier request is about another state.
                if header is not None and header.request_id.sequence_number == sequence:
                    return response
        return None


class Delivery(NamedTuple):
    """A message and its times, in seconds."""

    message: Any
    sent: float  # on the sender's wall clock
    received: float  # on ours
    arrived: float  # on our monotonic clock; never later than the truth


class Inbox:
    """A subscription whose messages queue in the middleware until they are asked for. For one thread at a time."""

    def __init__(self, node: Node, message_type: Any, topic: str, qos: QoSProfile) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self._subscription = _handle(node, _rclpy.Subscription, message_type, topic, qos)
        self._type, self._depth = message_type, qos.depth
        self._last_empty = time.monotonic()
        self._overflows = 0
        self._loss_event: Any = None

    def drain(self) -> list[Delivery]:
        """The queued messages. One queue's worth at most, so a flood cannot trap it."""
        deliveries: list[Delivery] = []
        with self._subscription:
            while len(deliveries) < self._depth:
                now = time.monotonic()
                taken = self._subscription.take_message(self._type, False)
                if taken is None:
                    self._last_empty = now
                    return deliveries
                deliveries.append(self._delivery(taken[0], taken[1], now))
        self._overflows += 1
        return deliveries

    def lost(self) -> int:
        """At least this many messages have been lost so far, on the way or in a full queue."""
        if self._loss_event is None:
            event = getattr(_rclpy, "EventHandle", None) or _rclpy.QoSEvent  # its name on Humble
            try:
                with self._subscription:
                    kind = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_MESSAGE_LOST
                    self._loss_event = event(self._subscription, kind)
            except _rclpy.UnsupportedEventTypeError:
                return self._overflows
        with self._loss_event:
            status = self._loss_event.take_event()
        return self._overflows + (status.total_count if status else 0)

    def _delivery(self, message: Any, info: dict[str, Any], now: float) -> Delivery:
        wall = time.time()
        # Humble's Cyclone DDS gives no receive time. All that is known then is when the queue was last empty.
        waited = now - self._last_empty
        if received := info["received_timestamp"] * 1e-9:
            waited = min(waited, max(0.0, wall - received))
        return Delivery(message, info["source_timestamp"] * 1e-9, received or wall - waited, now - waited)
