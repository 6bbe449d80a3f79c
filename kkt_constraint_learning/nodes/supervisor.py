"""Runs a pipeline without launch_ros: a process for each node, restarted if it crashes."""

import json
import logging
import signal
import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import KktError
from . import processes
from .environment import PACKAGE
from .pipeline import MAX_RESPAWNS, Member


def parameter_words(parameters: Mapping[str, Any]) -> list[str]:
    """ROS reads each value as YAML, so a path must be quoted to stay a path."""
    pairs = [("-p", f"{name}:={json.dumps(value, ensure_ascii=False)}") for name, value in parameters.items()]
    return [word for pair in pairs for word in pair]


def command(member: Member, ros_args: Sequence[str]) -> list[str]:
    module = ".".join(filter(None, (PACKAGE, "nodes", member.package, member.name)))
    return [sys.executable, "-m", module, "--ros-args", *ros_args, *parameter_words(member.parameters)]


def supervise(members: Sequence[Member], ros_args: Sequence[str]) -> int:
    """Until SIGINT or SIGTERM, or until a node refuses its input; returns the exit status."""
    signalled: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signalled.append(received))
    running = {member.name: processes.start(command(member, ros_args)) for member in members}
    respawns: Counter[str] = Counter()
    try:
        while running and not signalled:
            for member in members:
                status = running[member.name].poll() if member.name in running else None
                if status is None or signalled:
                    continue
                if status == 2 or (status and not member.respawn):  # it has said why, and would only say it again
                    return max(status, 1)
                del running[member.name]
                if member.respawn:
                    respawns[member.name] += 1
                    if respawns[member.name] > MAX_RESPAWNS:
                        raise KktError(f"{member.name} keeps exiting; its messages are above")
                    logging.getLogger(__name__).warning(f"{member.name} exited with status {status}; restarting it")
                    running[member.name] = processes.start(command(member, ros_args))
            time.sleep(0.1)
    finally:
        processes.stop(running.values())
    return 0
