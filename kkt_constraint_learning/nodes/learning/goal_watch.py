"""A small process that ends the learner's pending goals if the learner is killed or crashes.

An action client waits for a result with one service call, which it never repeats. This process offers that service
too, so it receives every such call. It holds them unanswered for as long as its pipe from the learner is open.
"""

import math
import os
import select
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from ...action import Learn
from ..direct import SHUTTING_DOWN, Requests
from ..runtime import KktNode

STOPPED = "the learner stopped; send the goal again once it has restarted"

_DISCOVERY = 1.0  # seconds for a client that this process has found to find it too
_LINGER = 1.0  # seconds for a request that was on its way, and for the answers to leave
_PATIENCE = 10.0  # seconds for which a goal waits for the two to find each other


def _clients(node: Node, service: str) -> int:
    """How many this node has found, up to what a byte holds. Humble has no `count_clients`."""
    return min(len(node.get_publishers_info_by_topic(f"rq{service}Request", no_mangle=True)), 255)


class GoalWatch:
    """The learner's end. Create it after the action server."""

    def __init__(self, node: KktNode) -> None:
        services = node.get_service_names_and_types_by_node(node.get_name(), node.get_namespace())
        self._node, self._found = node, -1
        self._service = min((name for name, _ in services if name.endswith("/_action/get_result")), key=len)
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, self._service],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # a signal to the learner's whole group must not end it
        )
        self._held: deque[tuple[float, Any]] = deque()  # a deadline and a future for each wait in `ready`
        node.every(0.1, self._release_next)

    async def ready(self) -> None:
        """Until the process has found as many clients as the learner has. It would miss a call from any other."""
        if self._held or not self._has_caught_up():
            self._held.append((time.monotonic() + _PATIENCE, Future()))
            await self._held[-1][1]

    def release_all(self) -> int:
        """Ends every wait in `ready`, and returns how many there were."""
        count = len(self._held)
        while self._held:
            self._release()
        return count

    def _release_next(self) -> None:
        """One at a time, since an executor resumes its tasks in any order."""
        if self._held and (time.monotonic() > self._held[0][0] or self._has_caught_up()):
            self._release()

    def _release(self) -> None:
        self._held.popleft()[1].set_result(None)
        self._node.executor.wake()

    def _has_caught_up(self) -> bool:
        assert self._process.stdout
        while select.select([self._process.stdout], [], [], 0)[0]:
            if not (counts := self._process.stdout.read(4096)):
                return True  # it has gone, so waiting is of no use
            self._found = counts[-1]
        # A goal can arrive before its client's other services are found, so count the senders of goals.
        return self._found >= _clients(self._node, self._service.removesuffix("get_result") + "send_goal")

    def ended(self, goal_id: bytes) -> None:
        """The learner answers for this goal itself."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(goal_id)

    def close(self) -> None:
        self._process.terminate()
        self._process.communicate()


class _Reporter:
    """Tells the learner how many clients are known: `_DISCOVERY` seconds after one comes, and at once when one goes."""

    def __init__(self) -> None:
        self._clients, self._due = -1, math.inf
        os.set_blocking(sys.stdout.fileno(), False)  # the learner reads only when a goal comes

    def update(self, clients: int) -> None:
        if clients != self._clients:
            self._due = time.monotonic() + _DISCOVERY * (clients > self._clients)
            self._clients = clients
        if time.monotonic() >= self._due:
            with suppress(OSError):
                os.write(sys.stdout.fileno(), bytes([clients]))
                self._due = math.inf


def watch(service: str) -> None:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"_learn_goal_watch_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
    kind = Learn.Impl.GetResultService
    requests = Requests(node, kind, service)
    reporter = _Reporter()
    aborted = kind.Response(status=GoalStatus.STATUS_ABORTED)
    aborted.result.message = STOPPED
    held: list[tuple[bytes, Any]] = []
    ended: set[bytes] = set()
    died = math.inf
    while time.monotonic() < died + _LINGER:
        reporter.update(_clients(node, service))
        request, header = requests.take(0.1)
        if header is not None:
            held.append((bytes(request.goal_id.uuid), header))
        while died == math.inf and select.select([sys.stdin], [], [], 0)[0]:
            if goal_id := os.read(sys.stdin.fileno(), 16):
                ended.add(goal_id)
            else:
                died = time.monotonic()
        held = [each for each in held if each[0] not in ended]
        while held and died < math.inf:
            with suppress(*SHUTTING_DOWN):
                requests.answer(held.pop()[1], aborted)
    rclpy.try_shutdown()


if __name__ == "__main__":
    watch(sys.argv[1])
