"""Publishes the learner's model while it stands on the takes, and withdraws it when it does not."""

from typing import Any

from rclpy.node import Node

from ...msg import LearnerStatus
from ...msg import Model as ModelMessage
from ..grounds import Versions, encoded, folder_id, objection
from ..model_topic import LEARNED_MODEL, model_id, status_topic, to_message
from ..runtime import LATCHED, printable
from .state import LearnerState


class ModelPublisher:
    """Set `message` to that of the state's last model, and after a failed run `failure` and `failed_on`."""

    def __init__(self, node: Node, state: LearnerState) -> None:
        self.message: Any = None
        self.failure = ""
        self.failed_on: Versions = {}
        self.no_demonstrations = f"there are no demonstrations; record a take into {state.folder}"
        self._state = state
        # In this order, so that whoever has found the model's publisher knows that it has a status.
        self._statuses = node.create_publisher(LearnerStatus, status_topic(node, LEARNED_MODEL), LATCHED)
        self._models = node.create_publisher(ModelMessage, LEARNED_MODEL, LATCHED)
        self._sent: Any = None  # the last model, or the reason of the last withdrawal
        self._withdrawn = True

    def publish(self, recordings: Versions, busy: bool) -> None:
        """`recordings` are those on disk now, and `busy` says whether a run is under way or waiting."""
        state, reason = self._state, printable(self._objection(recordings, busy))
        status = LearnerStatus(problem=encoded(state.problem_path.resolve()), folder=encoded(state.folder))
        status.folder_id, status.reason = folder_id(state.folder), reason
        if not reason and state.last and (files := state.last.learned_from):
            status.model_id = model_id(self.message)
            status.files, status.versions = list(map(encoded, files)), list(files.values())
        self._statuses.publish(status)
        self._withdrawn = bool(reason)
        if reason and reason != self._sent:
            self._models.publish(to_message(None, reason))
        elif not reason and self.message is not self._sent:
            self._models.publish(self.message)
        self._sent = reason or self.message

    def consequence(self) -> str:
        """What a run that gave no model means for the answers."""
        if self._withdrawn:
            return "Every answer is unsure until a run succeeds"
        return "The last good model stays in place, since its takes have not changed"

    def _objection(self, recordings: Versions, busy: bool) -> str:
        last = self._state.last
        if not recordings:
            return self.no_demonstrations
        if last is None or last.learned_from is None:
            reason = "the takes have not been learned"
        else:
            reason = objection(last.learned_from, recordings)
            if not reason and self.failure and recordings != last.learned_from:
                reason = "a take of free space could not be added"
        if not reason:
            return ""
        if busy:
            return f"{reason}; the learner is working on it"
        if self.failure and recordings == self.failed_on:
            return f"{reason}; {self.failure}"
        return f"{reason}; send a goal to the action `learn`"
