"""Starts a move_group through launch, and asks it through its services."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from ament_index_python import get_package_share_path
from diagnostic_msgs.msg import DiagnosticArray
from moveit_msgs.msg import Constraints, JointConstraint
from moveit_msgs.srv import GetMotionPlan, GetStateValidity
from rclpy.executors import SingleThreadedExecutor

from ...arrays import Floats
from ...errors import KktError
from ...nodes.environment import PACKAGE, private_domain, stay_on_loopback
from .package import GROUP

PATIENCE = 60.0  # a limit for hangs, far above any expected time


class MoveGroup:
    """A client for states given as the values of `joints`, with other joints held at `locked`."""

    def __init__(
        self, context: Any, joints: Sequence[str], locked: Mapping[str, float], launch: Any, log: Path
    ) -> None:
        self.joints, self.locked, self.log, self._launch = list(joints), dict(locked), log, launch
        self.node = rclpy.create_node("asker", context=context)
        self.statuses: dict[str, Any] = {}  # the latest diagnostics, by name
        self.node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda array: self.statuses.update({s.name: s for s in array.status}), 100
        )
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._clients: dict[str, Any] = {}

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline or self._launch.poll() is not None or "has died" in self.log.read_text():
                heard = "; ".join(f"{name}: {status.message}" for name, status in self.statuses.items())
                raise KktError(f"gave up waiting for {what}. {heard}\n{self.log.read_text()[-2000:]}")
            self._executor.spin_once(timeout_sec=0.05)

    def wait_for_status(self, name: str, words: str) -> Any:
        """The next diagnostics of this name that hold these words."""
        self.statuses.pop(name, None)
        self.wait_until(lambda: name in self.statuses and words in self.statuses[name].message, f"{name}: {words}")
        return self.statuses[name]

    def call(self, service: Any, name: str, request: Any) -> Any:
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service, name)
        self.wait_until(self._clients[name].service_is_ready, name)
        future = self._clients[name].call_async(request)
        self.wait_until(future.done, f"an answer from {name}")
        return future.result()

    def validity(self, state: Floats, constraints: Any = None) -> Any:
        request = GetStateValidity.Request(group_name=GROUP, constraints=constraints or Constraints())
        self.fill(request.robot_state, state)
        return self.call(GetStateValidity, "/check_state_validity", request)

    def plan(self, start: Floats, goal: Floats, pipeline: str = "ompl", planner: str = "", path: Any = None) -> Any:
        """A MotionPlanResponse, after one attempt of at most 5 s. `path` is a message of path constraints."""
        request = GetMotionPlan.Request()
        asked = request.motion_plan_request
        asked.group_name, asked.pipeline_id, asked.planner_id = GROUP, pipeline, planner
        asked.allowed_planning_time, asked.num_planning_attempts = 5.0, 1
        asked.max_velocity_scaling_factor = asked.max_acceleration_scaling_factor = 1.0
        asked.path_constraints = path or Constraints()
        self.fill(asked.start_state, start)
        reached = [
            JointConstraint(joint_name=name, position=value, tolerance_above=1e-9, tolerance_below=1e-9, weight=1.0)
            for name, value in zip(self.joints, map(float, goal), strict=True)
        ]
        asked.goal_constraints = [Constraints(joint_constraints=reached)]
        return self.call(GetMotionPlan, "/plan_kinematic_path", request).motion_plan_response

    def rows(self, response: Any) -> Floats:
        """A plan's waypoints; none if it failed."""
        trajectory = response.trajectory.joint_trajectory
        if response.error_code.val != response.error_code.SUCCESS:
            return np.zeros((0, len(self.joints)))
        columns = [trajectory.joint_names.index(name) for name in self.joints]
        return np.array([point.positions for point in trajectory.points])[:, columns]

    def fill(self, message: Any, state: Floats) -> None:
        message.joint_state.name = [*self.joints, *self.locked]
        message.joint_state.position = [float(value) for value in (*state, *self.locked.values())]


def launch_file() -> Path:
    return Path(get_package_share_path(PACKAGE), "launch", "move_group.launch.py")


@contextmanager
def launched(
    file: Path, prefix: Path, joints: Sequence[str], locked: Mapping[str, float], **arguments: object
) -> Iterator[MoveGroup]:
    """Run a launch file on loopback, in a domain of its own, with the package under `prefix`. It logs there too."""
    stay_on_loopback(private_domain())
    prefixes = os.pathsep.join([str(prefix), os.environ["AMENT_PREFIX_PATH"]])
    environment = dict(os.environ, AMENT_PREFIX_PATH=prefixes, ROS_LOG_DIR=str(prefix / "log"), PYTHONUNBUFFERED="1")
    words = [f"{name}:={value}" for name, value in arguments.items()]
    context = rclpy.Context()
    context.init(args=[])
    with open(prefix / "launch.log", "w") as log:
        command = [sys.executable, "-m", f"{__package__}.launcher", str(file), *words]
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        yield MoveGroup(context, joints, locked, process, prefix / "launch.log")
    finally:
        context.try_shutdown()
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
