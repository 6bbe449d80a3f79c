"""The node that records demonstrations from topics, one CSV a take."""

import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sensor_msgs.msg import Joy
from std_srvs.srv import Trigger

from ...errors import InputError, KktError
from ...msg import Take as TakeMessage
from ...problem.loading import load_problem, reading_options
from ...recordings.demonstration import Demonstration
from ...recordings.reading import check_frames, read_demonstration
from ...recordings.streams import MAX_AGE
from ..runtime import LATCHED, KktNode, printable, run_node, sensor_qos
from .sources import Sources
from .take import Take
from .take_folder import TakeFolder, finished_takes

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
        tf_frame = self.parameter("tf_frame", "", "Record this frame's pose in its parent, from /tf.")
        if record == discard >= 0:
            raise InputError(f"record_button and discard_button are both {record}; choose two buttons")

        problem = load_problem(path, demonstrations=[])
        self._layout, self._options = problem.system.layout, reading_options(problem)
        self._waypoints = not problem.recorded
        self._has_surroundings = problem.surroundings is not None
        self._sources = Sources(self, self._layout, self._options, tf_frame)
        self._folder = TakeFolder(out)
        self._take: Take | None = None
        self._started = 0.0
        self._ended_early = ""  # why, for the stop that follows
        self._buttons = {record: self._toggle, discard: self._discard}
        self._held: set[int] = set()

        self._announcer = self.create_publisher(TakeMessage, "take", LATCHED)
        self.create_subscription(Joy, "joy", self._press, sensor_qos(100))
        self.every(0.02, self._collect)
        self.report(f"ready to record {' or '.join(self._sources.topics)} into {self._folder.path}")
        if note := self._units_note():
            self.report_warning(note)
        self._attempt(self._recover)
        starts: dict[str, Callable[[], str]] = {
            "start": self._start,
            "start_free_space": partial(self._start, free_space=True),
        }
        for name, action in (starts | {"stop": self._stop, "discard": self._discard}).items():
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
            self._ended_early = f"the recorder went down during the last take. Its rows are in {path}"
        return ""

    def _start(self, free_space: bool = False) -> str:
        if self._take:
            raise KktError(f"already recording {self._take.file.name}; stop or discard it first")
        if free_space and not self._has_surroundings:
            raise KktError("only `type: surroundings` learns from free space, and the problem has none; call start")
        self._sources.clear()
        self._take = Take(self._folder.begin(free_space), self._layout, self._options, self._max_age)
        self._started, self._ended_early = time.monotonic(), ""
        return f"recording {self._take.file.name}"

    def _stop(self) -> str:
        asked = time.time()
        self._collect()
        time.sleep(_GRACE)
        self._collect(sent_before=asked)
        take, self._take = self._take, None
        if take is None:
            reason, self._ended_early = self._ended_early, ""
            raise KktError(reason or "not recording; start a take first")
        try:
            take.file.sync()
            take.check_not_empty(self._sources.topics)
            notes = self._review(take, asked)
            path = self._folder.finish(take.file.path)
        except InputError as error:
            raise KktError(self._refuse(take, error)) from None
        except OSError as error:
            raise KktError(self._interrupt(take, f"cannot write ({error.strerror}); free some space")) from None
        take.file.close()
        self._announcer.publish(TakeMessage(path=printable(str(path)), samples=take.file.rows, notes=notes))
        return "; ".join([f"saved {take.file.rows} samples in {path}", *notes])

    def _review(self, take: Take, now: float) -> list[str]:
        """Read the take as the learner will, so that it is refused while the demonstrator can still repeat it."""
        lost = self._sources.lost(take.topic)
        if lost and self._waypoints:
            raise InputError(f"{lost} or more messages were lost, and every waypoint is evidence; publish more slowly")
        demonstration = read_demonstration(take.file.path, self._layout, self._options)
        if demonstration.frame and (before := self._last_take()):
            check_frames([before, replace(demonstration, name="this take")])
        notes = list(demonstration.notes)
        if lost:
            notes.append(f"{lost} or more messages were lost on the way")
        if take.off_lock and self._has_surroundings:
            raise InputError(take.off_lock)
        notes += filter(None, [take.off_lock, self._units_note()])
        if now - take.last_received > self._max_age:
            notes.append(f"{take.topic} fell silent {now - take.last_received:.1f} s before the stop")
        return notes

    def _last_take(self) -> Demonstration | None:
        with suppress(InputError, IndexError):
            return read_demonstration(finished_takes(self._folder.path)[-1], self._layout, self._options)
        return None

    def _units_note(self) -> str:
        units = self._options.units
        if (units.length, units.angle) == ("m", "rad"):
            return ""
        return (
            f"the topic is read in {units.length} and {units.angle}, as `units` in the problem file says; "
            "if it is in metres and radians, as ROS topics usually are, remove `units`"
        )

    def _discard(self) -> str:
        take, self._take = self._take, None
        if take:
            take.file.close()
            self._folder.set_aside(take.file.path, "discarded")
            return f"discarded {take.file.name}, which was being recorded"
        if self._folder.forget_failure():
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

    def _collect(self, sent_before: float = math.inf) -> None:
        take = self._take
        if take is None:
            return
        try:
            self._sources.feed(take, sent_before)
            if time.monotonic() - self._started > self._max_duration:
                self._ended_early = self._interrupt(take, f"it ran past max_duration, {self._max_duration:g} s")
        except InputError as error:
            self._ended_early = self._refuse(take, error)
        except OSError as error:
            self._ended_early = self._interrupt(take, f"cannot write ({error.strerror}); free some space")

    def _refuse(self, take: Take, error: InputError) -> str:
        why = str(error).removeprefix(str(take.file.path)).lstrip(":, ")
        return self._abandon(take, f"refused: {why}", lambda path: self._folder.set_aside(path, "refused"))

    def _interrupt(self, take: Take, why: str) -> str:
        return self._abandon(take, f"interrupted: {why}", self._folder.interrupt)

    def _abandon(self, take: Take, why: str, keep: Callable[[Path], Path | None]) -> str:
        self._take = None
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


def main(args: Sequence[str] | None = None) -> int:
    return run_node(DemoRecorder, args)


if __name__ == "__main__":
    sys.exit(main())
