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
from contextlib import suppress
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ...action import Learn
from ..direct import SHUTTING_DOWN, Requests

STOPPED = "the learner stopped; send the goal again once it has restarted"

_DISCOVERY = 1.0  # seconds for the clients that already exist to find this process
_LINGER = 1.0  # seconds for a request that was on its way, and for the answers to leave
_START_PATIENCE = 10.0


class GoalWatch:
    """The learner's end. Create it after the action server."""

    def __init__(self, node: Node) -> None:
        services = node.get_service_names_and_types_by_node(node.get_name(), node.get_namespace())
        name = min((name for name, _ in services if name.endswith("/_action/get_result")), key=len)
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # a signal to the learner's whole group must not end it
        )
        self._ready_by = time.monotonic() + _START_PATIENCE

    def wait_until_ready(self) -> None:
        assert self._process.stdout
        select.select([self._process.stdout], [], [], max(0.0, self._ready_by - time.monotonic()))

    def ended(self, goal_id: bytes) -> None:
        """The learner answers for this goal itself."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(goal_id)

    def close(self) -> None:
        self._process.terminate()
        self._process.communicate()


def watch(service: str) -> None:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"_learn_goal_watch_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
    kind = Learn.Impl.GetResultService
    requests = Requests(node, kind, service)
    time.sleep(_DISCOVERY)
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"\n")
    aborted = kind.Response(status=GoalStatus.STATUS_ABORTED)
    aborted.result.message = STOPPED
    held: list[tuple[bytes, Any]] = []
    ended: set[bytes] = set()
    died = math.inf
    while time.monotonic() < died + _LINGER:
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
