"""The node that stands in for a user: it demonstrates with a VR controller, and then has the arm do new tasks."""

import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState, Joy
from std_msgs.msg import Header, UInt32
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from ...errors import KktError
from ...experiments.simulator.physics import SETTLING
from ...experiments.simulator.teleoperation import hand_motion
from ...experiments.simulator.trajectories import Trajectory, timed
from ...model.model import Model
from ...msg import Take
from ...planning import NoPlan, plan
from ..client import LocalChecker, SafetyClient
from ..direct import BlockingClient
from ..runtime import LATCHED, KktNode, run_node, sensor_qos
from .cell_parameters import declared_cell
from .messages import pose_message, trajectory_message

Found = TypeVar("Found")

_PATIENCE = 120.0  # real seconds to wait for another node
_ARRIVED = 0.005  # radians from the goal
_REJOINING = 1.0  # seconds for an arm that was stopped to come back to its path
_BUTTON_PERIODS = 5  # for which the button is held, and then released, so that one lost message does no harm


class _Closed(Exception):
    """The node is shutting down."""


class ScriptedOperator(KktNode):
    """The script runs on a thread of its own, and is paced by the joint states, so it suits any simulated speed.

    It uses the true furniture as a person uses their eyes: to steer the takes and to choose goals. Plans do not.
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("scripted_operator", parameters)
        self._demonstrations = self.parameter("demonstrations", 20, "How many takes to record.", minimum=1)
        self._plans = self.parameter("plans", 5, "How many new tasks to plan and carry out.", minimum=0)
        self._max_risk = self.parameter("max_risk", 0.01, "The highest risk of a plan that is carried out.", minimum=0)
        self._tasks = declared_cell(self)
        self._arm = self._tasks.world.arm
        self._heard: dict[str, Any] = {}  # the newest of each kind of message
        self._news = threading.Condition()
        self._recording = False
        self._hand = self.create_publisher(PoseStamped, "controller_pose", 10)
        self._button = self.create_publisher(Joy, "joy", 10)
        self._commands = self.create_publisher(JointTrajectory, "joint_trajectory", 10)
        self._listen(JointState, "joint_states", sensor_qos(1))
        self._listen(UInt32, "contact_count", LATCHED)
        self._listen(Take, "take", LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._watch_recorder, 100)
        actions = ("start_free_space", "stop", "discard")
        self._recorder = {name: BlockingClient(self, Trigger, f"demo_recorder/{name}") for name in actions}
        self._checker, self._safety = LocalChecker(self, self._arm.names), SafetyClient(self, timeout=_PATIENCE)
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self) -> None:
        self.finished.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            self._wait(lambda: {"joint_states", "contact_count"} <= self._heard.keys(), "the simulated arm")
            self._wait(lambda: "recorder" in self._heard and self._button.get_subscription_count(), "the recorder")
            kept = failed = 0
            while kept < self._demonstrations:
                if self._demonstrate(blocked=kept % 3 > 0):
                    kept += 1
                    self.report(f"demonstrated take {kept} of {self._demonstrations}")
                elif (failed := failed + 1) > self._demonstrations:
                    raise KktError("too many takes touched something; is another program moving the arm?")
            self._model()
            before = self._heard["contact_count"].data
            done = sum(self._do_task(number) for number in range(1, self._plans + 1))
            contacts = self._heard["contact_count"].data - before
            self.report(f"carried out {done} of {self._plans} new tasks; contacts: {contacts}")
        except KktError as error:
            self.failure = error
        except _Closed:
            pass
        except Exception as error:  # a thread's exception would leave the exit status at 0
            self.failure = KktError(f"the script failed with {error!r}; please report this as a bug")
            raise
        finally:
            self.finished.set()

    def _demonstrate(self, blocked: bool) -> bool:
        poses = hand_motion(self._tasks, self._state(), blocked)
        contacts, last_take = self._heard["contact_count"].data, self._heard.get("take")
        self._press()
        self._wait(lambda: self._recording, "the recorder to start (its record_button must be 0)")
        for pose in poses:
            header = Header(stamp=self._next_states().header.stamp, frame_id=self._arm.root)
            self._hand.publish(PoseStamped(header=header, pose=pose_message(pose)))
        if self._heard["contact_count"].data > contacts:
            self._discard("the take touched something")
            return False
        self._press()
        self._wait(lambda: not self._recording and self._heard.get("take") is not last_take, "the take to be saved")
        return True

    def _do_task(self, number: int) -> bool:
        start, goal = self._tasks.onward(self._state(), blocked=True)
        try:
            found = plan(self._model(), start, goal, max_risk=self._max_risk, seed=number)
        except NoPlan as error:
            self.report(f"task {number} is declined: {error}")
            return False
        trajectory = timed(found.states)
        answer = self._safety.check_trajectory(trajectory_message(self._arm.names, trajectory))
        if not answer.safe:
            self.report(f"task {number} is declined by the safety node: {answer.reason}")
            return False
        contacts = self._heard["contact_count"].data
        self._call("start_free_space")
        self._move(trajectory, or_until=lambda: self._heard["contact_count"].data > contacts)
        if self._heard["contact_count"].data > contacts:
            self._commands.publish(JointTrajectory())
            self._discard(f"task {number}, at a risk of {found.risk:.2g}, touched something")
            reached = np.linalg.norm(trajectory.states - self._state(), axis=1).argmin()
            back = timed(trajectory.states[reached::-1])
            self._move(Trajectory(back.times + _REJOINING, back.states))
        else:
            self._call("stop")
            self.report(f"task {number} is done at a risk of {found.risk:.2g}; its motion now shows free space")
        return True

    def _move(self, trajectory: Trajectory, or_until: Callable[[], bool] = lambda: False) -> None:
        self._commands.publish(trajectory_message(self._arm.names, trajectory))
        goal = trajectory.states[-1]
        self._wait(lambda: abs(self._state() - goal).max() < _ARRIVED or or_until(), "the arm to reach its goal")
        until = self._seconds() + SETTLING
        self._wait(lambda: self._seconds() > until or or_until(), "the simulated arm")

    def _model(self) -> Model:
        def learned() -> Model | None:
            model = self._checker.model
            return model if model and len(model.problem.demonstrations) >= self._demonstrations else None

        return self._wait(learned, "a model of all the takes")

    def _press(self) -> None:
        for down in [1] * _BUTTON_PERIODS + [0] * _BUTTON_PERIODS:
            self._button.publish(Joy(header=Header(stamp=self._next_states().header.stamp), buttons=[down]))

    def _discard(self, why: str) -> None:
        self._call("discard")
        self._wait(lambda: not self._recording, "the recorder to stop")
        self.report_warning(f"{why}, so its recording is discarded")

    def _call(self, action: str) -> None:
        response = self._recorder[action].call(Trigger.Request(), timeout=_PATIENCE)
        if response is None or not response.success:
            raise KktError(f"the recorder {f'says: {response.message}' if response else 'did not answer'}")

    def _state(self) -> np.ndarray:
        message = self._heard["joint_states"]
        positions = dict(zip(message.name, message.position, strict=False))
        if not positions.keys() >= set(self._arm.names):
            raise KktError("joint_states come from another robot; give the simulation a namespace of its own")
        return np.array([positions[name] for name in self._arm.names])

    def _seconds(self) -> float:
        stamp = self._heard["joint_states"].header.stamp
        return float(stamp.sec + 1e-9 * stamp.nanosec)

    def _next_states(self) -> Any:
        last = self._heard["joint_states"]
        self._wait(lambda: self._heard["joint_states"] is not last, "the simulated arm")
        return self._heard["joint_states"]

    def _wait(self, condition: Callable[[], Found | None], what: str) -> Found:
        deadline = time.monotonic() + _PATIENCE
        while not self.finished.is_set():
            if found := condition():
                return found
            if time.monotonic() > deadline:
                raise KktError(f"waited {_PATIENCE:g} s for {what}; see that node's messages, and its namespace")
            with self._news:
                self._news.wait(0.05)
        raise _Closed

    def _listen(self, message_type: Any, topic: str, qos: Any) -> None:
        def hear(message: Any) -> None:
            with self._news:
                self._heard[topic] = message
                self._news.notify()

        self.create_subscription(message_type, topic, hear, qos)

    def _watch_recorder(self, array: Any) -> None:
        for status in array.status:
            if status.name == self.resolve_topic_name("demo_recorder"):
                self._heard["recorder"] = status
                self._recording = any((pair.key, pair.value) == ("recording", "True") for pair in status.values)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(ScriptedOperator, args)


if __name__ == "__main__":
    sys.exit(main())
