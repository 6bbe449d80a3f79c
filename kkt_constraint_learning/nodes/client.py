"""What a planner uses to ask. Both classes work inside callbacks, and whether or not anything spins the node."""

import math
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ..arrays import Verdicts
from ..errors import InputError
from ..model.model import Model
from ..msg import Model as ModelMessage
from ..srv import CheckTrajectory, IsSafe, IsSafeBatch, VolumeAround
from ..verdict import Verdict
from .direct import BlockingClient, Inbox
from .model_topic import SAFETY_MODEL, from_message
from .runtime import LATCHED
from .states import columns_of

__all__ = ["LocalChecker", "SafetyClient"]


class SafetyClient:
    """Asks the safety node. With no answer within `timeout` seconds the response is unsure, so not safe."""

    def __init__(self, node: Node, timeout: float = 1.0) -> None:
        if not 0 < timeout < math.inf:
            raise InputError(f"timeout is {timeout}; give a positive, finite number of seconds")
        self._timeout = timeout
        self._clients = {
            IsSafe: BlockingClient(node, IsSafe, "is_safe"),
            IsSafeBatch: BlockingClient(node, IsSafeBatch, "is_safe_batch", depth=100),
            CheckTrajectory: BlockingClient(node, CheckTrajectory, "check_trajectory"),
            VolumeAround: BlockingClient(node, VolumeAround, "volume_around"),
        }

    def wait_for_service(self, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        return all(client.wait_for_service(deadline - time.monotonic()) for client in self._clients.values())

    def is_safe(self, names: Sequence[str], positions: ArrayLike) -> bool:
        return bool(self.check_state(names, positions).safe)

    def check_state(self, names: Sequence[str], positions: ArrayLike) -> Any:
        """An `IsSafe.Response`. Test its `safe` field: the response itself is always true."""
        return self._call(IsSafe, state=_joint_state(names, positions))

    def classify(self, names: Sequence[str], states: ArrayLike) -> Verdicts:
        """A verdict for each row of `states`; all unsure if the request is refused or times out."""
        rows = _rows(states, len(names))
        request = IsSafeBatch.Request(names=list(names))
        request.positions.frombytes(rows.tobytes())
        response = self._clients[IsSafeBatch].call(request, self._timeout)
        if response is None or len(response.verdicts) != len(rows):
            return np.zeros(len(rows), np.uint8)
        return np.array(response.verdicts, np.uint8)

    def check_trajectory(self, trajectory: Any) -> Any:
        """A `CheckTrajectory.Response` for a `trajectory_msgs/JointTrajectory`."""
        return self._call(CheckTrajectory, trajectory=trajectory)

    def volume_around(self, names: Sequence[str], point: ArrayLike, constraint: str = "") -> Any:
        """A `VolumeAround.Response`."""
        return self._call(VolumeAround, point=_joint_state(names, point), constraint=constraint)

    def _call(self, service_type: Any, **fields: Any) -> Any:
        response = self._clients[service_type].call(service_type.Request(**fields), self._timeout)
        if response is None:
            return service_type.Response(reason=f"the safety node did not answer within {self._timeout:g} s")
        return response


class LocalChecker:
    """Answers in this process from the safety node's latched model, for states given in the order of `names`.

    It looks for a newer model at most every 10 ms, as part of a query. With no model, nothing is safe.
    """

    _LOOK_EVERY = 0.01

    def __init__(self, node: Node, names: Sequence[str]) -> None:
        self._names = list(names)
        self._logger = node.get_logger()
        self._inbox = Inbox(node, ModelMessage, SAFETY_MODEL, LATCHED)
        self._lock = threading.Lock()
        self._next_look = 0.0
        self._current: tuple[Model | None, list[int] | None] = (None, None)  # no columns: already in order

    @property
    def model(self) -> Model | None:
        """The newest model. Hold on to it to judge a whole plan by one model."""
        return self._newest()[0]

    def wait_for_model(self, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while self.model is None and time.monotonic() < deadline:
            time.sleep(self._LOOK_EVERY)
        return self.model is not None

    def is_safe(self, positions: ArrayLike) -> bool:
        model, columns = self._newest()
        if model is None:
            return False
        return model.is_safe(positions if columns is None else _rows([positions], len(self._names))[0, columns])

    def classify(self, states: ArrayLike) -> Verdicts:
        model, columns = self._newest()
        rows = _rows(states, len(self._names))
        if model is None:
            return np.full(len(rows), Verdict.UNSURE, np.uint8)
        return model.classify(rows if columns is None else rows[:, columns])

    def _newest(self) -> tuple[Model | None, list[int] | None]:
        if time.monotonic() >= self._next_look:
            with self._lock:
                for message, _ in self._inbox.drain():
                    self._current = self._read(message)
                self._next_look = time.monotonic() + self._LOOK_EVERY
        return self._current

    def _read(self, message: Any) -> tuple[Model | None, list[int] | None]:
        try:
            model = from_message(message)
            if model is None or list(model.states) == self._names:
                return model, None
            return model, columns_of(self._names, model.states)
        except InputError as error:
            self._logger.error(f"{self._inbox.topic}: nothing counts as safe: {error}")
            return None, None


def _joint_state(names: Sequence[str], positions: ArrayLike) -> Any:
    state = JointState(name=list(names))
    state.position.frombytes(np.asarray(positions, dtype=float).tobytes())
    return state


def _rows(states: Any, width: int) -> Any:
    rows = np.asarray(states, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"expected states of {width} values, one for each name, and received shape {rows.shape}")
    return rows
