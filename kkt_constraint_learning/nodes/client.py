"""What a planner uses to ask. Both classes work inside callbacks, and whether or not anything spins the node."""

import math
import threading
import time
import weakref
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ..arrays import Floats, Verdicts
from ..errors import InputError
from ..model.model import Model
from ..srv import CheckTrajectory, IsSafe, IsSafeBatch, Risk, VolumeAround
from ..verdict import Verdict
from .direct import BlockingClient
from .model_topic import ModelFeed
from .states import columns_of, in_order

__all__ = ["LocalChecker", "SafetyClient"]

_LOOK_EVERY = 0.01  # seconds
_BACKGROUND_LOOK_EVERY = 0.05


class SafetyClient:
    """Asks the safety node, from any thread or callback, whatever spins the node and also if nothing does.

    No call outlasts `timeout`. One that gets no answer in that time is unsure, and so not safe. Positions are in
    radians and metres. Joints are matched by name, and extra ones are ignored.

    Args:
        node: Any node. The services are looked for in its namespace, with its remappings.
        timeout: Seconds for each call.

    Raises:
        InputError: `timeout` is not a positive, finite number.
    """

    def __init__(self, node: Node, timeout: float = 1.0) -> None:
        if not 0 < timeout < math.inf:
            raise InputError(f"timeout is {timeout}; give a positive, finite number of seconds")
        self._timeout = timeout
        self._clients = {
            IsSafe: BlockingClient(node, IsSafe, "is_safe"),
            IsSafeBatch: BlockingClient(node, IsSafeBatch, "is_safe_batch", depth=100),
            CheckTrajectory: BlockingClient(node, CheckTrajectory, "check_trajectory"),
            VolumeAround: BlockingClient(node, VolumeAround, "volume_around"),
            Risk: BlockingClient(node, Risk, "risk", depth=100),
        }

    def wait_for_service(self, timeout: float) -> bool:
        """Whether the safety node is found within `timeout` seconds. It may have no model yet."""
        deadline = time.monotonic() + timeout
        # A program that remaps the services may not know of `risk`.
        clients = [client for kind, client in self._clients.items() if kind is not Risk]
        return all(client.wait_for_service(deadline - time.monotonic()) for client in clients)

    def is_safe(self, names: Sequence[str], positions: ArrayLike) -> bool:
        """Whether one state is safe, or within the safety node's `max_risk`. False if refused or timed out."""
        return bool(self.check_state(names, positions).safe)

    def check_state(self, names: Sequence[str], positions: ArrayLike) -> Any:
        """The verdict of one state, and its reason.

        Args:
            names: The joints' names.
            positions: One value for each name.

        Returns:
            An `IsSafe.Response`. Test its `safe` field: the response itself is always true.
        """
        return self._call(IsSafe, state=_joint_state(names, positions))

    def classify(self, names: Sequence[str], states: ArrayLike) -> Verdicts:
        """The verdicts of many states, all from one model. `max_risk` changes none.

        Args:
            names: The joints' names.
            states: Of shape (n, len(names)).

        Returns:
            An array of n `Verdict` values; all unsure if the request is refused or times out.

        Raises:
            InputError: `states` has another shape.
        """
        rows = _rows(states, len(names))
        verdicts = self._call_for_each(IsSafeBatch, names, rows).verdicts
        return np.array(verdicts, np.uint8) if len(verdicts) == len(rows) else np.zeros(len(rows), np.uint8)

    def risk(self, names: Sequence[str], states: ArrayLike) -> Floats:
        """The chance, from 0 to 1, that the robot touches something in each of many states.

        Args:
            names: The joints' names.
            states: Of shape (n, len(names)).

        Returns:
            An array of n risks; all 1 if the request is refused or times out.

        Raises:
            InputError: `states` has another shape.
        """
        rows = _rows(states, len(names))
        risks = self._call_for_each(Risk, names, rows).risks
        return np.array(risks) if len(risks) == len(rows) else np.ones(len(rows))

    def check_trajectory(self, trajectory: Any) -> Any:
        """Check a motion's waypoints and the straight lines between them.

        Args:
            trajectory: A `trajectory_msgs/JointTrajectory`, of which only names and positions are read.

        Returns:
            A `CheckTrajectory.Response`, which names the first place that is not accepted.
        """
        return self._call(CheckTrajectory, trajectory=trajectory)

    def volume_around(self, names: Sequence[str], point: ArrayLike, constraint: str = "") -> Any:
        """A box around a point in which every point has that point's verdict.

        Args:
            names: The names of the point's coordinates.
            point: One value for each name.
            constraint: Empty if the point is a state; otherwise the constraint in whose coordinates it is.

        Returns:
            A `VolumeAround.Response`, with no box if the verdict is unsure.
        """
        return self._call(VolumeAround, point=_joint_state(names, point), constraint=constraint)

    def _call_for_each(self, service_type: Any, names: Sequence[str], rows: Floats) -> Any:
        return self._call(service_type, names=list(names), positions=array("d", rows.tobytes()))

    def _call(self, service_type: Any, **fields: Any) -> Any:
        response = self._clients[service_type].call(service_type.Request(**fields), self._timeout)
        if response is None:
            return service_type.Response(reason=f"the safety node did not answer within {self._timeout:g} s")
        return response


class LocalChecker:
    """Answers in this process, from a copy of the safety node's model, with no service calls. Thread-safe.

    Nothing is safe while there is no model, while the safety node has withdrawn it, or once that node has not been
    heard for its `heartbeat_timeout`. A query sees news from the safety node within 10 ms of its arrival.

    Args:
        node: Any node. It need not be spinning.
        names: The joints whose positions each query gives, in that order. Extra ones are ignored.
        max_risk: `is_safe` also accepts an unsure state of at most this risk. By default it is the safety node's.

    Raises:
        InputError: `max_risk` is not from 0 to below 1.
    """

    def __init__(self, node: Node, names: Sequence[str], max_risk: float | None = None) -> None:
        if max_risk is not None and not 0 <= max_risk < 1:
            raise InputError(f"max_risk is {max_risk}; give a chance from 0 to below 1, such as 0.01")
        self._names, self._max_risk = list(names), max_risk
        self._context, self._logger = node.context, node.get_logger()
        self._feed = ModelFeed(node)
        self._lock = threading.Lock()
        self._next_look = 0.0
        self._seen: Model | None = None
        self._mismatch = ""
        self._current: tuple[Model | None, list[int] | None] = (None, None)  # no columns: already in order
        gone = threading.Event()
        thread = threading.Thread(target=_keep_looking, args=(weakref.ref(self), gone), daemon=True)
        thread.start()
        weakref.finalize(self, _end, thread, gone)  # also runs at exit, when a thread inside rclpy would crash Python

    @property
    def model(self) -> Model | None:
        """The model that may be used now, or None. Hold on to it to judge a whole plan by one model."""
        return self._newest()[0]

    @property
    def reason(self) -> str:
        """Why `model` is None; empty when it is not."""
        return "" if self.model else self._feed.reason or self._mismatch

    @property
    def max_risk(self) -> float:
        """The largest risk that `is_safe` accepts."""
        return self._feed.max_risk if self._max_risk is None else self._max_risk

    def wait_for_model(self, timeout: float) -> bool:
        """Whether there is a model within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        # The background thread does the reading, which for a large model could outlast the time-out.
        while self._current[0] is None and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _LOOK_EVERY))
        return self._current[0] is not None

    def is_safe(self, positions: ArrayLike) -> bool:
        """Whether one state, in radians and metres, is safe or within `max_risk`.

        Raises:
            InputError: There is a model, and not one position for each name.
        """
        model, columns = self._newest()
        if model is None:
            return False
        if columns is not None:
            positions = self._ordered(model, columns, _rows([positions], len(self._names)))[0]
        return model.is_safe(positions, self.max_risk)

    def classify(self, states: ArrayLike) -> Verdicts:
        """A verdict for each row of `states`; all unsure with no model. `max_risk` changes none.

        Raises:
            InputError: `states` does not have one column for each name.
        """
        model, columns = self._newest()
        rows = _rows(states, len(self._names))
        if model is None:
            return np.full(len(rows), Verdict.UNSURE, np.uint8)
        return model.classify(self._ordered(model, columns, rows))

    def risk(self, states: ArrayLike) -> Floats:
        """The risk, from 0 to 1, of each row of `states`; all 1 with no model.

        Raises:
            InputError: `states` does not have one column for each name.
        """
        model, columns = self._newest()
        rows = _rows(states, len(self._names))
        return np.ones(len(rows)) if model is None else model.risk(self._ordered(model, columns, rows))

    def _ordered(self, model: Model, columns: list[int] | None, rows: Floats) -> Floats:
        return rows if columns is None else in_order(model.problem.system.layout, self._names, columns, rows)

    def _newest(self) -> tuple[Model | None, list[int] | None]:
        if time.monotonic() >= self._next_look:
            with self._lock:
                if (model := self._feed.look()) is not self._seen:
                    self._seen, self._current = model, self._matched(model)
                self._next_look = time.monotonic() + _LOOK_EVERY
        return self._current

    def _matched(self, model: Model | None) -> tuple[Model | None, list[int] | None]:
        if model is None or list(model.states) == self._names:
            return model, None
        if missing := [name for name in model.states if self._names.count(name) != 1]:
            self._mismatch = f"the model needs {', '.join(missing)}; give each of them once in `names`"
            self._logger.error(f"nothing counts as safe: {self._mismatch}")
            return None, None
        return model, columns_of(self._names, model.states)


def _keep_looking(reference: weakref.ref[LocalChecker], gone: threading.Event) -> None:
    """Reads new models, and dates heartbeats, between queries."""
    while not gone.wait(_BACKGROUND_LOOK_EVERY) and (checker := reference()) is not None and checker._context.ok():
        checker._newest()
        del checker


def _end(thread: threading.Thread, gone: threading.Event) -> None:
    gone.set()
    if thread is not threading.current_thread():
        thread.join(timeout=5.0)


def _joint_state(names: Sequence[str], positions: ArrayLike) -> Any:
    state = JointState(name=list(names))
    state.position.frombytes(np.asarray(positions, dtype=float).tobytes())
    return state


def _rows(states: Any, width: int) -> Any:
    rows = np.asarray(states, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"expected states of {width} values, one for each name, and received shape {rows.shape}")
    return rows
