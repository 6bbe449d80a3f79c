"""The node that stands in for a robot: an arm among furniture, in MuJoCo."""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, UInt32
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from ...errors import InputError
from ...experiments.simulator.physics import PERIOD, Contact, Physics
from ...experiments.simulator.teleoperation import toward
from ...experiments.simulator.trajectories import commanded
from ..runtime import LATCHED, KktNode, run_node, sensor_qos
from .cell_parameters import declared_cell
from .messages import contact_markers, furniture_markers, pose_matrix

_POSE_LIFE = 0.5  # simulated seconds: a controller that falls silent for longer stops the arm
_MOST_PERIODS = 10  # caught up with at once, so that commands are still heard on a busy machine


class SimulatedArm(KktNode):
    """The newest command, a pose or a trajectory, replaces the one before."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("simulated_arm", parameters)
        self._speed = self.parameter("speed", 1.0, "Simulated seconds in a real one.", minimum=0.01)
        viewer = self.parameter("viewer", False, "Open MuJoCo's window.")
        cell = declared_cell(self)
        self._arm, self._physics = cell.world.arm, Physics(cell.world, next(cell.open))
        self._viewer = self._open_viewer() if viewer else None
        self._next_target: Callable[[], np.ndarray] = self._hold
        self._periods, self._contact_count = 0, 0
        self._touching: set[tuple[str, str]] = set()

        self._states = self.create_publisher(JointState, "joint_states", 1000)
        self._contacts = self.create_publisher(MarkerArray, "contacts", 1000)
        self._counter = self.create_publisher(UInt32, "contact_count", LATCHED)
        self._counter.publish(UInt32(data=0))
        self.create_publisher(MarkerArray, "furniture", LATCHED).publish(furniture_markers(cell.world))
        own_clock = self.get_parameter("use_sim_time").value
        self._ticks = self.create_publisher(Clock, "/clock", 10) if own_clock else None
        self.create_subscription(PoseStamped, "controller_pose", self._hear_pose, sensor_qos(1))
        self.create_subscription(JointTrajectory, "joint_trajectory", self._hear_trajectory, 10)
        self._began, self._first_stamp = time.monotonic(), 0 if own_clock else time.time_ns()
        self.every(PERIOD / self._speed, self._catch_up)
        self.report(f"simulating {self._arm.urdf.name} among {len(cell.world.things)} things")

    @property
    def _time(self) -> float:
        return self._periods * PERIOD

    def details(self) -> Mapping[str, object]:
        return {"simulated seconds": round(self._time), "contacts": self._contact_count}

    def close(self) -> None:
        if self._viewer:
            self._viewer.close()

    def _open_viewer(self) -> Any:
        if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            raise InputError("there is no display for MuJoCo's window; set DISPLAY, or leave the viewer off")
        from mujoco.viewer import launch_passive

        return launch_passive(self._physics.model, self._physics.data, show_left_ui=False, show_right_ui=False)

    def _hold(self) -> np.ndarray:
        return self._physics.target

    def _hear_pose(self, message: Any) -> None:
        try:
            if message.header.frame_id not in ("", self._arm.root):
                raise InputError(f"it is in frame {message.header.frame_id!r}; send it in {self._arm.root!r}")
            pose, until = pose_matrix(message.pose), self._time + _POSE_LIFE
        except InputError as error:
            self._refuse("controller_pose", error)
            return
        self._next_target = lambda: toward(self._arm, self._hold(), pose) if self._time <= until else self._hold()

    def _hear_trajectory(self, message: Any) -> None:
        if not message.points:
            self._next_target = self._hold
            return
        times = [point.time_from_start.sec + 1e-9 * point.time_from_start.nanosec for point in message.points]
        points, began = [point.positions for point in message.points], self._time
        try:
            trajectory = commanded(self._arm, self._hold(), message.joint_names, times, points)
        except InputError as error:
            self._refuse("joint_trajectory", error)
            return
        self._next_target = lambda: trajectory.at(self._time - began)

    def _refuse(self, topic: str, error: InputError) -> None:
        self._next_target = self._hold
        self.report_error(f"{topic}: the arm stops, because {error}")

    def _catch_up(self) -> None:
        due = round((time.monotonic() - self._began) * self._speed / PERIOD)
        for _ in range(min(due - self._periods, _MOST_PERIODS)):
            self._periods += 1
            self._publish(self._physics.advance(self._next_target()))
        if self._viewer and self._viewer.is_running():
            self._viewer.sync()

    def _publish(self, contacts: list[Contact]) -> None:
        seconds, nanoseconds = divmod(self._first_stamp + round(self._time * 1e9), 10**9)
        header, data = Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=self._arm.root), self._physics.data
        if self._ticks:
            self._ticks.publish(Clock(clock=header.stamp))
        if contacts or self._touching:
            self._contacts.publish(contact_markers(contacts, header))
        for contact in contacts:
            if (contact.link, contact.other) not in self._touching:
                self._contact_count += 1
                self._counter.publish(UInt32(data=self._contact_count))
                self.report_warning(f"{contact.link} touches {contact.other} with {contact.force:.0f} N")
        self._touching = {(contact.link, contact.other) for contact in contacts}
        locked = self._arm.locked
        state = JointState(header=header, name=[*self._arm.names, *locked], position=[*data.qpos, *locked.values()])
        state.velocity, state.effort = ([*values, *[0.0] * len(locked)] for values in (data.qvel, data.actuator_force))
        self._states.publish(state)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(SimulatedArm, args)


if __name__ == "__main__":
    sys.exit(main())
