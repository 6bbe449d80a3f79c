"""What every node shares: its main loop, parameters, quality of service and diagnostics."""

import logging
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from ..errors import InputError, KktError
from .environment import PACKAGE, require_ros, use_fast_dds_profiles

Value = TypeVar("Value", bool, int, float, str)

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def sensor_qos(depth: int) -> QoSProfile:
    """A best-effort subscriber hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class KktNode(Node):
    """A node whose parameters are fixed at start-up, and which reports its `status` on /diagnostics."""

    def __init__(self, name: str, parameters: Mapping[str, Any] | None = None) -> None:
        overrides = [Parameter(key, value=value) for key, value in (parameters or {}).items()]
        super().__init__(name, parameter_overrides=overrides)
        self.finished = threading.Event()  # set it to end the process
        self.failure: KktError | None = None  # why, if it is not done
        self._status = (DiagnosticStatus.OK, "starting")
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.every(1.0, self._publish_status)

    def parameter(self, name: str, default: Value, description: str, minimum: float = -math.inf) -> Value:
        # Dynamic typing lets `5` stand for `5.0`, which rclpy would refuse with a traceback.
        descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        value: Any = self.declare_parameter(name, default, descriptor).value
        if type(value) is int and isinstance(default, float | str):
            value = str(value) if isinstance(default, str) else float(value)
        out_of_range = type(value) in (int, float) and not minimum <= value < math.inf
        if type(value) is not type(default) or out_of_range:
            least = f" of at least {minimum:g}" if minimum > -math.inf else ""
            raise InputError(f"parameter {name} is {value!r}; give a value{least} like {default!r}")
        return value

    def path_parameter(self, name: str, default: str, description: str) -> Path:
        """A path that must be given, made absolute."""
        if path := self.parameter(name, default, description):
            return Path(path).expanduser().absolute()
        raise InputError(f"parameter {name} is not set; add `--ros-args -p {name}:=PATH`")

    def every(self, seconds: float, callback: Callable[[], object]) -> None:
        """On the steady clock, so that a paused simulation does not silence the node."""
        self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def report(self, message: str) -> None:
        self.get_logger().info(printable(message))
        self._set_status(DiagnosticStatus.OK, message)

    def report_warning(self, message: str) -> None:
        self.get_logger().warning(printable(message))
        self._set_status(DiagnosticStatus.WARN, message)

    def report_error(self, message: str) -> None:
        if self._status != (DiagnosticStatus.ERROR, printable(message)):
            self.get_logger().error(printable(message))
            self._set_status(DiagnosticStatus.ERROR, message)

    def details(self) -> Mapping[str, object]:
        """The key-value pairs of this node's diagnostics."""
        return {}

    def close(self) -> None:
        """Called at the end, while ROS still runs. It may spin `executor` a little longer."""

    def _set_status(self, level: bytes, message: str) -> None:
        self._status = (level, printable(message))
        self._publish_status()

    def _publish_status(self) -> None:
        level, message = self._status
        values = [KeyValue(key=key, value=printable(str(value))) for key, value in self.details().items()]
        status = DiagnosticStatus(level=level, name=self.get_fully_qualified_name(), message=message, values=values)
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)


def printable(text: str) -> str:
    """A file name that is not UTF-8 would crash the conversion to a ROS string."""
    return text.encode(errors="replace").decode()


class _ToRosLog(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(printable(record.getMessage()))


def run_node(create: Callable[[], KktNode], args: Sequence[str] | None = None) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the exit status. `args` are ROS arguments."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    use_fast_dds_profiles()
    signalled: list[int] = []
    # Our own handlers leave ROS running, so that a node can finish its files and threads in order.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signalled.append(received))
    try:
        require_ros()
        node = _create(create, args)
        logging.getLogger(PACKAGE).handlers = [_ToRosLog(node)]
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not signalled and not node.finished.is_set():
                executor.spin_once(timeout_sec=0.2)
        finally:
            node.close()
            executor.shutdown()
            node.destroy_node()
        if node.failure:
            raise node.failure
    except KktError as error:
        print(f"kkt: {error}", file=sys.stderr)
        return error.exit_status
    finally:
        rclpy.try_shutdown()
    return 0


def running_nodes() -> list[tuple[str, str]]:
    """The name and namespace of each node that is found within a second."""
    context = rclpy.Context()
    context.init(args=[])
    try:
        node = Node(f"_kkt_{os.getpid()}", context=context, enable_rosout=False, start_parameter_services=False)
        time.sleep(1.0)
        found = list(node.get_node_names_and_namespaces())
        node.destroy_node()
    finally:
        context.try_shutdown()
    return found


def _create(create: Callable[[], KktNode], args: Sequence[str] | None) -> KktNode:
    try:
        rclpy.init(args=None if args is None else list(args), signal_handler_options=SignalHandlerOptions.NO)
        return create()
    except (_rclpy.RCLError, _rclpy.UnknownROSArgsError, _rclpy.RCLInvalidROSArgsError, InvalidNamespaceException) as e:
        raise InputError(f"ROS did not start: {str(e).split(', at ')[0]}; check the ROS arguments") from None
