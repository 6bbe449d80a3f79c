"""The node that answers whether states, motions and volumes are proved safe."""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from visualization_msgs.msg import MarkerArray

from ...errors import InputError
from ...model.model import Model, load_model
from ...msg import Model as ModelMessage
from ..direct import ServiceThread
from ..model_topic import LEARNED_MODEL, SAFETY_MODEL, from_message, to_message
from ..reasons import suspects
from ..runtime import LATCHED, KktNode, run_node
from .answers import NO_MODEL, SERVICES, Answer, respond
from .markers import draw
from .monitor import Monitor


class SafetyNode(KktNode):
    """Each request reads `_model` once, and models are immutable, so a swap is one assignment and needs no lock."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("safety_node", parameters)
        path = self.parameter("model", "", "Model file to start with. Empty: unsure until a learner publishes one.")
        follow = self.parameter("follow_learner", True, "Switch to each model that a learner publishes.")
        monitored = self.parameter("monitor", False, "Publish the verdict of the live joint state.")
        rate = self.parameter("monitor_rate", 50.0, "Verdicts a second.", minimum=0.1)
        max_age = self.parameter("max_age", 0.5, "Seconds after which a live position is stale.", minimum=0.001)
        self._frame = self.parameter("frame", "", "Frame of the markers. Empty: the URDF's root link, or world.")

        self._model: Model | None = None
        self._swaps = 0
        self._services_served: dict[str, ServiceThread] = {}
        first = load_model(Path(path).expanduser()) if path else None
        self._model_publisher = self.create_publisher(ModelMessage, SAFETY_MODEL, LATCHED)
        self._marker_publisher = self.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._swap(first, to_message(first))
        if follow:
            self.create_subscription(ModelMessage, LEARNED_MODEL, self._receive, LATCHED)
        if monitored:
            monitor = Monitor(self, max_age)
            self.every(1 / rate, lambda: monitor.publish(self._model))
        for name, (service_type, answer) in SERVICES.items():
            thread = ServiceThread(self, service_type, name, partial(self._respond, service_type, answer))
            self._services_served[name] = thread
            thread.start()

    def details(self) -> Mapping[str, object]:
        model = self._model
        return {
            "guarantee": model.guarantee if model else "",
            "assumptions": " ".join(model.assumptions) if model else "",
            "models": self._swaps,
            **{f"{name} requests": thread.answered for name, thread in self._services_served.items()},
        }

    def close(self) -> None:
        for thread in self._services_served.values():
            thread.stop()
        for thread in self._services_served.values():
            thread.join()

    def _respond(self, service_type: Any, answer: Answer, request: Any) -> Any:
        return respond(service_type, answer, self._model, request)

    def _receive(self, message: Any) -> None:
        try:
            self._swap(from_message(message), message)
        except InputError as error:
            self.report_error(f"{LEARNED_MODEL}: {error}. The model before it stays in place")

    def _swap(self, model: Model | None, message: Any) -> None:
        if model is not None:
            suspects(model)  # built now, so that no request waits for them
        self._model = model
        self._model_publisher.publish(message)
        if model is None:
            self.report_warning(f"every answer is unsure: {NO_MODEL}")
        else:
            self._swaps += 1
            assumptions = " ".join(model.assumptions)
            self.report(f"serving {', '.join(model.states)}; guarantee: {model.guarantee}. {assumptions}")
        try:
            markers = draw(model, self._frame)
        except Exception as error:  # a picture is not worth the services
            self.get_logger().warning(f"the model cannot be drawn: {error!r}")
            markers = draw(None, self._frame)
        self._marker_publisher.publish(markers)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(SafetyNode, args)


if __name__ == "__main__":
    sys.exit(main())
