"""Runs a pipeline without launch_ros: a process for each node, restarted if it crashes."""

import json
import logging
import math
import signal
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

from . import processes
from .environment import PACKAGE
from .pipeline import Member

log = logging.getLogger(__name__)

_FIRST_DELAY, _LONGEST_DELAY = 0.25, 16.0  # seconds before a restart


def parameter_words(parameters: Mapping[str, Any]) -> list[str]:
    """ROS reads each value as YAML, so a path must be quoted to stay a path."""
    pairs = [("-p", f"{name}:={json.dumps(value, ensure_ascii=False)}") for name, value in parameters.items()]
    return [word for pair in pairs for word in pair]


def command(member: Member, ros_args: Sequence[str]) -> list[str]:
    module = ".".join(filter(None, (PACKAGE, "nodes", member.package, member.name)))
    return [sys.executable, "-m", module, "--ros-args", *ros_args, *parameter_words(member.parameters)]


def supervise(members: Sequence[Member], ros_args: Sequence[str]) -> int:
    """Until SIGINT or SIGTERM, or until a node refuses its input at the first start; returns the exit status.

    A node that exits later is restarted for as long as it takes, while the others go on.
    """
    signalled: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signalled.append(received))
    running = {member.name: processes.start(command(member, ros_args)) for member in members}
    due: dict[str, float] = {}  # when each node that is down is to be restarted
    delays: dict[str, float] = {}  # how long each waited the last time
    try:
        while (running or due) and not signalled:
            for member in members:
                name = member.name
                if due.get(name, math.inf) <= time.monotonic():
                    del due[name]
                    running[name] = processes.start(command(member, ros_args))
                status = running[name].poll() if name in running else None
                if status is None or signalled:
                    continue
                if (status == 2 and name not in delays) or (status and not member.respawn):  # it has said why
                    return max(status, 1)
                del running[name]
                if member.respawn:
                    # A node that gave up by itself will do so again until somebody mends its input.
                    delays[name] = (
                        min(2 * delays.get(name, _FIRST_DELAY), _LONGEST_DELAY) if status > 0 else _FIRST_DELAY
                    )
                    due[name] = time.monotonic() + delays[name]
                    log.warning("%s exited with status %d; restarting it in %g s", name, status, delays[name])
            time.sleep(0.1)
    finally:
        processes.stop(running.values())
    return 0
