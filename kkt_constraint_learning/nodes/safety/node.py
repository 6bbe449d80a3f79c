"""The node that answers whether states, motions and volumes are safe."""

import sys
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from visualization_msgs.msg import MarkerArray

from ...errors import InputError
from ...model.model import Model, load_model
from ...model.wording import prepare
from ..direct import ServiceThread
from ..grounds import Versions
from ..model_topic import LEARNED_MODEL, NO_MODEL, from_message, model_id, to_message
from ..runtime import LATCHED, KktNode, run_node
from .answers import SERVICES, respond
from .following import LearnerFollower
from .markers import draw
from .monitor import Monitor
from .presence import PERIOD, Presence

_LOOK_EVERY = 0.05  # seconds between looks at the learner
_GAVE_WAY = "another safety node was serving here; restart this one in its own namespace, or once the other has gone"


@dataclass(frozen=True, eq=False)
class _Loaded:
    """A model with all that serving it needs."""

    model: Model
    received: Any  # the message that it came in
    published: Any
    markers: Any
    learned_from: Versions = field(default_factory=dict)


class SafetyNode(KktNode):
    """Each request is answered from one immutable model. New ones are read on a second thread."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("safety_node", parameters)
        path = self.parameter("model", "", "Model file to serve. Empty: serve a learner's models.")
        follow = self.parameter("follow_learner", False, "Switch to a learner's models although `model` is given.")
        problem = self.parameter("problem", "", "Follow only a learner of this problem file. Empty: any learner.")
        self._max_risk = self.parameter("max_risk", 0.0, "Also accept unsure states of at most this risk.", minimum=0)
        timeout = self.parameter("heartbeat_timeout", 2.0, "Seconds for which clients outlast this node.", 2 * PERIOD)
        monitored = self.parameter("monitor", False, "Publish the verdict of the live joint state.")
        rate = self.parameter("monitor_rate", 50.0, "Verdicts a second.", minimum=0.1)
        max_age = self.parameter("max_age", 0.5, "Seconds after which a live position is stale.", minimum=0.001)
        self._frame = self.parameter("frame", "", "Frame of the markers. Empty: the URDF's root link, or world.")
        if self._max_risk >= 1:
            raise InputError(f"parameter max_risk is {self._max_risk:g}; give a chance below 1, such as 0.01")

        self._lock = threading.Lock()
        self._serving: tuple[_Loaded | None, str] = (None, "")  # or else the reason why there is no model
        self._swaps = self._withdrawals = 0
        self._reader = ThreadPoolExecutor(1)
        self._reading: tuple[Any, Future[_Loaded]] | None = None
        self._unreadable: Any = None
        self._services_served: dict[str, ServiceThread] = {}
        self._presence = Presence(self, list(SERVICES), timeout, self._max_risk)
        self._follower = LearnerFollower(self, problem) if follow or not path else None
        self._loaded = self._file = self._prepared(load_model(Path(path).expanduser())) if path else None
        self._marker_publisher = self.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._presence.begin(model_id(self._file.published) if self._file else f"the learner of {problem or 'any'}")
        self._serve(self._file, NO_MODEL)
        self._refresh()
        self.every(_LOOK_EVERY, self._tick)
        if monitored:
            monitor = Monitor(self, max_age, self._max_risk)
            self.every(min(1 / rate, _LOOK_EVERY), lambda: monitor.read(self._current()[0]))
            self.every(1 / rate, partial(self._publish_verdict, monitor))
        for name, (service_type, _) in SERVICES.items():
            self._services_served[name] = ServiceThread(self, service_type, name, partial(self._respond, name))
            self._services_served[name].start()

    def details(self) -> Mapping[str, object]:
        loaded = self._serving[0]
        return {
            "guarantee": loaded.model.guarantee if loaded else "",
            "assumptions": " ".join(loaded.model.assumptions) if loaded else "",
            "max_risk": self._max_risk,
            "models": self._swaps,
            **{f"{name} requests": thread.answered for name, thread in self._services_served.items()},
        }

    def close(self) -> None:
        for thread in self._services_served.values():
            thread.stop()
        for thread in self._services_served.values():
            thread.join()
        self._presence.leave("the safety node was shut down")
        self._reader.shutdown()

    def _respond(self, service: str, request: Any) -> Any:
        service_type, answer = SERVICES[service]
        if self._presence.displaced(service):
            return None if self._presence.elder_is_alive() else service_type.Response(reason=_GAVE_WAY)
        withdrawals = self._withdrawals
        model, reason = self._current()
        response = respond(service_type, answer, model, request, self._max_risk, reason)
        if self._withdrawals != withdrawals:  # while a long request was being answered
            return service_type.Response(reason=self._serving[1] or "the model changed during the check; ask again")
        return response

    def _current(self) -> tuple[Model | None, str]:
        if self._follower and self._follower.folder_changed():
            self._refresh()
        loaded, reason = self._serving
        return loaded.model if loaded else None, reason

    def _publish_verdict(self, monitor: Monitor) -> None:
        if not self._presence.displaced("is_safe"):
            monitor.publish(*self._current())

    def _tick(self) -> None:
        self._refresh()
        with self._lock:
            self._presence.beat()
        if self._presence.displaced("is_safe"):
            self.report_error(_GAVE_WAY)

    def _refresh(self) -> None:
        if self._follower is None:
            return
        with self._lock, self._follower.looking() as (message, reason):
            if message is None and reason == NO_MODEL and self._serving[0] is self._file:
                return  # no learner has spoken yet
            if message is not None and (loaded := self._read(message)):
                if loaded.learned_from is not self._follower.learned_from:
                    self._loaded = loaded = replace(loaded, learned_from=self._follower.learned_from)
                self._serve(loaded, "")
            elif reason:
                self._serve(None, reason)
            elif (before := self._serving[0]) is None or not self._follower.still_stands(before.learned_from):
                unreadable = message is not None and message is self._unreadable
                self._serve(None, f"the learner's model {'cannot be read' if unreadable else 'is being read'}")

    def _read(self, message: Any) -> _Loaded | None:
        """None until the reading thread is done, and for a model that cannot be read."""
        if self._reading and self._reading[1].done():
            (read, future), self._reading = self._reading, None
            try:
                self._loaded = future.result()
            except Exception as error:
                self._unreadable = read
                self.report_error(f"{LEARNED_MODEL}: {error}. The model before it stays while its takes do")
        loaded = self._loaded
        if loaded and loaded.received is not message and loaded.received.json == message.json:
            self._loaded = loaded = replace(loaded, received=message)
        if loaded and loaded.received is message:
            return loaded
        if self._reading is None and message is not self._unreadable:
            self._reading = message, self._reader.submit(lambda: self._prepared(from_message(message), message))
        return None

    def _prepared(self, model: Any, received: Any = None) -> _Loaded:
        prepare(model.checker)  # now, so that no request waits for it
        try:
            markers = draw(model, self._frame)
        except Exception as error:  # a picture is not worth the services
            self.get_logger().warning(f"the model cannot be drawn: {error!r}")
            markers = draw(None, self._frame)
        # Our learner's text is in today's format, which clients in C++ need. Any other is written anew.
        ours = received is not None and self._follower is not None and self._follower.has_learner
        published = received if ours else to_message(model)
        return _Loaded(model, published if received is None else received, published, markers)

    def _serve(self, loaded: _Loaded | None, reason: str) -> None:
        if loaded is not None:
            reason = ""
        elif reason != NO_MODEL:
            reason = f"there is no model now: {reason}"
        (before, reason_before), self._serving = self._serving, (loaded, reason)
        if reason == reason_before and (loaded and loaded.model) is (before and before.model):
            return
        if loaded is None:
            self._withdrawals += before is not None
            self._presence.announce(to_message(None, reason), reason)
            self.report_warning(f"every answer is unsure: {reason}")
        else:
            self._swaps += 1
            self._presence.announce(loaded.published, "")
            model = loaded.model
            self.report(
                f"serving {', '.join(model.states)}; guarantee: {model.guarantee}. {' '.join(model.assumptions)}"
            )
        if not self._presence.gave_way:
            self._marker_publisher.publish(loaded.markers if loaded else draw(None, self._frame))


def main(args: Sequence[str] | None = None) -> int:
    return run_node(SafetyNode, args)


if __name__ == "__main__":
    sys.exit(main())
