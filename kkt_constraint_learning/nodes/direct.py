"""Services, clients and subscriptions that bypass the executor.

rclpy's executor rebuilds its wait set from every entity of a node for each message, and runs one callback at a
time. Waiting on a single entity is faster, and cannot be held up by, or deadlock with, another callback.
This is the only module that touches rclpy's handles.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile

# The default of 10 silently drops requests when many clients ask at once.
_SERVICE_QOS = QoSProfile(depth=2000)
_SLICE = 0.1  # seconds between looks at a stop flag or a signal


class _Unspun(ReentrantCallbackGroup):
    """Executors leave this group's entities alone."""

    def can_execute(self, entity: Any) -> bool:
        return False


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


class ServiceThread:
    """Serves one service on a thread of its own, from `start` to `stop`. `answer` must not raise."""

    def __init__(self, node: Node, service_type: Any, name: str, answer: Callable[[Any], Any]) -> None:
        self._service = node.create_service(
            service_type, name, lambda *_: None, qos_profile=_SERVICE_QOS, callback_group=_Unspun()
        )
        self._waiter = _Waiter(node, "service", self._service.handle)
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
        handle, request_type = self._service.handle, self._service.srv_type.Request
        while self._running:
            self._waiter.wait(_SLICE)
            try:
                request, header = handle.service_take_request(request_type)
                if header is not None:
                    self._service.send_response(self._answer(request), header)
                    self.answered += 1
            except (_rclpy.RCLError, UnicodeError) as error:  # the client left, or sent bytes that are not text
                self._logger.warning(f"{self._thread.name}: a request went unanswered: {error}")


class BlockingClient:
    """Calls a service from any thread or callback, whether or not anything spins the node."""

    def __init__(self, node: Node, service_type: Any, name: str, depth: int = 1000) -> None:
        self._node = node
        # Every client's responses pass through this queue, and in the default of 10 theirs push ours out.
        qos = QoSProfile(depth=depth)
        self._client = node.create_client(service_type, name, qos_profile=qos, callback_group=_Unspun())
        self._waiter = _Waiter(node, "client", self._client.handle)
        self._lock = threading.Lock()

    def wait_for_service(self, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while self._node.context.ok():
            if self._client.service_is_ready():
                return True
            if time.monotonic() >= deadline:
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
        except (_rclpy.RCLError, _rclpy.InvalidHandle):  # ROS is shutting down
            return None
        finally:
            self._lock.release()

    def _exchange(self, request: Any, deadline: float) -> Any | None:
        with self._client.handle:
            handle = self._client.handle
            sequence = handle.send_request(request)
            while (left := deadline - time.monotonic()) > 0 and self._node.context.ok():
                self._waiter.wait(left)
                header, response = handle.take_response(self._client.srv_type.Response)
                # A late answer to an earlier request is about another state.
                if header is not None and header.request_id.sequence_number == sequence:
                    return response
        return None


class Inbox:
    """A subscription whose messages queue in the middleware until they are asked for."""

    def __init__(self, node: Node, message_type: Any, topic: str, qos: QoSProfile) -> None:
        self._subscription = node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=_Unspun()
        )
        self._depth = qos.depth
        self.topic: str = self._subscription.topic_name

    def drain(self) -> Iterator[tuple[Any, Mapping[str, Any]]]:
        """Each queued message with its delivery information. One queue's worth at most, so a flood cannot trap it."""
        for _ in range(self._depth):
            with self._subscription.handle:
                taken = self._subscription.handle.take_message(self._subscription.msg_type, False)
            if taken is None:
                return
            yield taken
