"""A safety node in a second process, asked from this one, with all traffic kept on this machine."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence

from numpy.typing import ArrayLike

from ...errors import KktError
from ...files import PathLike
from ...nodes.environment import PACKAGE, private_domain, require_ros, stay_on_loopback
from ...nodes.processes import child_process
from ...verdict import Verdict

_START_SECONDS = 60.0


def ask_safety_node(model: PathLike, names: Sequence[str], states: Iterable[ArrayLike]) -> list[tuple[Verdict, str]]:
    """The verdict and reason that `is_safe` gives each state. Raises InputError if ROS is missing."""
    require_ros()
    import rclpy
    from rclpy.context import Context

    from ...nodes.client import SafetyClient

    environment = dict(os.environ)
    stay_on_loopback(private_domain())
    namespace = f"/kkt_{os.getpid()}"  # no other safety node can answer here, even in the same domain
    command = [sys.executable, "-m", PACKAGE, "serve", os.path.abspath(model)]
    command += ["--ros-args", "-r", f"__ns:={namespace}", "--log-level", "warn"]
    context = Context()
    try:
        context.init(args=[])
        node = rclpy.create_node("kkt_client", context=context, namespace=namespace)
        client = SafetyClient(node, timeout=10.0)
        with child_process(command) as server:
            _wait_until_serving(client.wait_for_service, server)
            responses = [client.check_state(names, state) for state in states]
        node.destroy_node()
        return [(Verdict(response.verdict), response.reason) for response in responses]
    finally:
        context.try_shutdown()
        os.environ.clear()
        os.environ.update(environment)


def _wait_until_serving(wait: Callable[[float], bool], server: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not wait(0.2):
        if server.poll() is not None:
            raise KktError(f"the safety node exited with status {server.returncode}; its message is above")
        if time.monotonic() > deadline:
            raise KktError(f"the safety node was not found within {_START_SECONDS:g} s; check that loopback is up")
