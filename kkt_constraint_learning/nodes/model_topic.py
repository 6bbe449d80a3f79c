"""Models on latched topics."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ..errors import InputError
from ..model.model import Model, model_from_json
from ..msg import Model as ModelMessage
from .runtime import LATCHED

LEARNED_MODEL = "learned_model"  # from the learner to the safety node
SAFETY_MODEL = "safety_model"  # the model that the safety node answers from, wherever it came from


def to_message(model: Model | None) -> Any:
    if model is None:
        return ModelMessage()
    return ModelMessage(guarantee=str(model.guarantee), assumptions=list(model.assumptions), json=model.to_json())


def from_message(message: Any) -> Model | None:
    """None when the model was withdrawn. Raises InputError for one that cannot be read."""
    return model_from_json(message.json) if message.json else None


def follow_model(node: Node, callback: Callable[[Model | None], None]) -> None:
    """Call back with each model that the safety node answers from; with None when there is none that we can read."""

    def receive(message: Any) -> None:
        try:
            model = from_message(message)
        except InputError as error:
            node.get_logger().error(f"{SAFETY_MODEL}: {error}")
            model = None
        callback(model)

    node.create_subscription(ModelMessage, SAFETY_MODEL, receive, LATCHED)
