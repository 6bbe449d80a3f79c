"""The node that records demonstrations from topics, one CSV a take."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState, Joy
from std_srvs.srv import Trigger

from ...errors import InputError, KktError
from ...msg import Take as TakeMessage
from ...problem.loading import load_problem, reading_options
from ...recordings.reading import read_demonstration
from ...recordings.streams import MAX_AGE
from ..direct import Inbox
from ..runtime import LATCHED, KktNode, printable, run_node, sensor_qos
from .take import Take, fits_a_pose
from .take_folder import TakeFolder, finished_takes

_QUEUE = 4000  # messages; they wait here while a slow disk holds us up
_GRACE = 0.05  # seconds for the last messages sent before a stop to arrive


class DemoRecorder(KktNode):
    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("demo_recorder", parameters)
        path = self.path_parameter("problem", "", "Problem file, which names the states to record.")
        out = self.path_parameter("out", "takes", "Folder of takes.")
        record = self.parameter("record_button", 0, "Joy button that starts and stops a take; -1 for none.", -1)
        discard = self.parameter("discard_button", -1, "Joy button that discards the last take; -1 for none.", -1)
        self._max_age = self.parameter("max_age", MAX_AGE, "Seconds after which one joint's position is stale.", 0.001)
        self._max_duration = self.parameter("max_duration", 300.0, "Seconds after which a take is interrupted.", 0.1)
        if record == discard >= 0:
            raise InputError(f"record_button and discard_button are both {record}; choose two buttons")

        problem = load_problem(path, demonstrations=[])
        self._layout, self._options = problem.system.layout, reading_options(problem)
        self._waypoints = not problem.recorded
        self._folder = TakeFolder(out)
        self._take: Take | None = None
        self._started = 0.0
        self._ended_early = ""  # why, for the stop that follows
        self._last_failed = False  # then a discard must not fall on the good take before it
        self._buttons = {record: self._toggle, discard: self._discard}
        self._held: set[int] = set()

        self._joints = Inbox(self, JointState, "joint_states", sensor_qos(_QUEUE))
        tracked = fits_a_pose(self._layout)
        self._poses = Inbox(self, PoseStamped, "pose", sensor_qos(_QUEUE)) if tracked else None
        self._announcer = self.create_publisher(TakeMessage, "take", LATCHED)
        self.create_subscription(Joy, "joy", self._press, sensor_qos(100))
        self.every(0.02, self._collect)
        self.report(f"ready to record {' or '.join(self._topics())} into {self._folder.path}")
        self._attempt(self._recover)
        for name, action in (("start", self._start), ("stop", self._stop), ("discard", self._discard)):
            self.create_service(Trigger, f"~/{name}", self._as_service(action))

    def details(self) -> Mapping[str, object]:
        return {"recording": self._take is not None, "samples": self._take.file.rows if self._take else 0}

    def close(self) -> None:
        self._collect()
        if self._take:
            self._interrupt(self._take, "the recorder was shut down")
        self._folder.close()

    def _recover(self) -> str:
        for path in self._folder.recover():
            self.report_warning(f"recovered {path}, which was interrupted: its last row is no goal")
        return ""

    def _start(self) -> str:
        if self._take:
            raise KktError(f"already recording {self._take.file.name}; stop or discard it first")
        for inbox in filter(None, (self._joints, self._poses)):
            for _ in inbox.drain():  # from before the take
                pass
        self._take = Take(self._folder.begin(), self._layout, self._options.columns, self._joints.topic, self._max_age)
        self._started, self._ended_early = time.monotonic(), ""
        return f"recording {self._take.file.name}"

    def _stop(self) -> str:
        asked = time.time_ns()
        self._collect()
        time.sleep(_GRACE)
        self._collect(sent_before=asked)
        take, self._take = self._take, None
        if take is None:
            reason, self._ended_early = self._ended_early, ""
            raise KktError(reason or "not recording; start a take first")
        try:
            take.file.sync()
            take.check_not_empty(self._topics())
            notes = self._review(take, asked * 1e-9)
            path = self._folder.finish(take.file.path)
        except InputError as error:
            raise KktError(self._refuse(take, error)) from None
        except OSError as error:
            raise KktError(self._interrupt(take, f"cannot write ({error.strerror}); free some space")) from None
        take.file.close()
        self._last_failed = False
        self._announcer.publish(TakeMessage(path=printable(str(path)), samples=take.file.rows, notes=notes))
        return "; ".join([f"saved {take.file.rows} samples in {path}", *notes])

    def _review(self, take: Take, now: float) -> list[str]:
        """Read the take as the learner will, so that it is refused while the demonstrator can still repeat it."""
        notes = list(read_demonstration(take.file.path, self._layout, self._options).notes)
        if take.lost and self._waypoints:
            raise InputError(f"{take.lost} messages were lost, and every waypoint is evidence; publish more slowly")
        if take.lost:
            notes.append(f"{take.lost} messages were lost on the way")
        if now - take.last_received > self._max_age:
            notes.append(f"{take.topic} fell silent {now - take.last_received:.1f} s before the stop")
        return notes

    def _discard(self) -> str:
        take, self._take = self._take, None
        if take:
            take.file.close()
            self._last_failed = True
            self._folder.set_aside(take.file.path, "discarded")
            return f"discarded {take.file.name}, which was being recorded"
        if self._last_failed:
            self._last_failed = False
            raise KktError("the last take was not kept; discard again to discard the one before it")
        takes = finished_takes(self._folder.path)
        if not takes:
            raise KktError(f"there is no take to discard in {self._folder.path}")
        kept = self._folder.set_aside(takes[-1], "discarded")
        self._announcer.publish(TakeMessage(path=printable(str(takes[-1])), discarded=True))
        return f"discarded {takes[-1].name}; it is now {kept}"

    def _toggle(self) -> str:
        # After a take that ended early, the press that was meant to stop it must not start another.
        return self._stop() if self._take or self._ended_early else self._start()

    def _collect(self, sent_before: int | None = None) -> None:
        take = self._take
        if take is None:
            return

        def arrivals(inbox: Inbox) -> Iterator[tuple[Any, Mapping[str, Any]]]:
            return (pair for pair in inbox.drain() if sent_before is None or pair[1]["source_timestamp"] < sent_before)

        clock = self.get_clock()
        try:
            take.add_joints(
                arrivals(self._joints), clock.now().nanoseconds * 1e-9 if clock.ros_time_is_active else None
            )
            if self._poses:
                take.add_poses(arrivals(self._poses), self._poses.topic)
            if time.monotonic() - self._started > self._max_duration:
                self._ended_early = self._interrupt(take, f"it ran past max_duration, {self._max_duration:g} s")
        except InputError as error:
            self._ended_early = self._refuse(take, error)
        except OSError as error:
            self._ended_early = self._interrupt(take, f"cannot write ({error.strerror}); free some space")

    def _refuse(self, take: Take, error: InputError) -> str:
        why = str(error).removeprefix(f"{take.file.path}: ")
        return self._abandon(take, f"refused: {why}", lambda path: self._folder.set_aside(path, "refused"))

    def _interrupt(self, take: Take, why: str) -> str:
        return self._abandon(take, f"interrupted: {why}", self._folder.interrupt)

    def _abandon(self, take: Take, why: str, keep: Callable[[Path], Path | None]) -> str:
        self._take, self._last_failed = None, True
        take.file.close()
        message = f"{take.file.name} was {why}"
        with suppress(OSError):  # then it keeps its hidden name, and the next start-up recovers it
            if kept := keep(take.file.path):
                message += f". Its rows are in {kept}"
        self.report_error(message)
        return message

    def _press(self, joy: Any) -> None:
        down = {button for button in self._buttons if 0 <= button < len(joy.buttons) and joy.buttons[button]}
        for button in sorted(down - self._held):
            self._attempt(self._buttons[button])
        self._held = down

    def _as_service(self, action: Callable[[], str]) -> Callable[[Any, Any], Any]:
        def serve(_: Any, response: Any) -> Any:
            response.success, response.message = self._attempt(action)
            return response

        return serve

    def _attempt(self, action: Callable[[], str]) -> tuple[bool, str]:
        try:
            message = printable(action())
        except KktError as error:
            message = str(error)
        except OSError as error:
            message = f"{self._folder.path}: cannot be written ({error.strerror}); free some space or check its rights"
        else:
            if message:
                self.report(message)
            return True, message
        self.report_error(message)
        return False, printable(message)

    def _topics(self) -> list[str]:
        return [inbox.topic for inbox in (self._joints, self._poses) if inbox]


def main(args: Sequence[str] | None = None) -> int:
    return run_node(DemoRecorder, args)


if __name__ == "__main__":
    sys.exit(main())
