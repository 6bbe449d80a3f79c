"""Real nodes in real processes, on loopback, each test in a namespace of its own."""

import itertools
import os
import sys
import threading
import time

import numpy as np
import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.nodes import processes
from kkt_constraint_learning.nodes.environment import private_domain, require_ros, stay_on_loopback

PATIENCE = float(os.environ.get("KKT_TEST_PATIENCE", 90))  # a limit for hangs, far above any expected time
_numbers = itertools.count()

try:
    require_ros()
except InputError:
    if os.environ.get("CI"):
        raise
    collect_ignore_glob = ["test_ros_*.py"]


def wait_until(condition, what="a condition"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


class Graph:
    """A spinning node in this process, and the processes that it talks to."""

    wait_until = staticmethod(wait_until)

    def __init__(self, context):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self.node = rclpy.create_node("tester", context=context, namespace=self.namespace)
        self.processes = []
        self._clients = {}
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._running = True
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def _spin(self):
        while self._running:
            self._executor.spin_once(timeout_sec=0.1)

    def close(self):
        processes.stop(self.processes)
        self._running = False
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()

    def start(self, module, *words, ros_args=(), **parameters):
        from kkt_constraint_learning.nodes.supervisor import parameter_words

        given = {name: str(value) if isinstance(value, os.PathLike) else value for name, value in parameters.items()}
        command = [sys.executable, "-m", module, *map(str, words), "--ros-args", "-r", f"__ns:={self.namespace}"]
        self.processes.append(processes.start([*command, *ros_args, *parameter_words(given)]))
        return self.processes[-1]

    def kkt(self, *words, **parameters):
        return self.start("kkt_constraint_learning", *words, **parameters)

    def start_node(self, name, **parameters):
        return self.start(f"kkt_constraint_learning.nodes.{name}", **parameters)

    def call(self, service_type, name, **fields):
        """Through rclpy's own client, as any other program would."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        wait_until(self._clients[name].service_is_ready, name)
        future = self._clients[name].call_async(service_type.Request(**fields))
        wait_until(future.done, f"an answer from {name}")
        return future.result()

    def trigger(self, action):
        from std_srvs.srv import Trigger

        return self.call(Trigger, f"demo_recorder/{action}")

    def reach_recorder(self):
        """After a restart: a killed server looks alive for a while, and a call to it is never answered."""
        from std_srvs.srv import Trigger

        from kkt_constraint_learning.nodes.direct import BlockingClient

        stop = BlockingClient(self.node, Trigger, "demo_recorder/stop")
        wait_until(lambda: stop.call(Trigger.Request(), 0.5), "the recorder")

    def connect_recorder(self, out, publisher, message):
        """Returns once the recorder hears this publisher, which it finds a moment after the publisher finds it."""
        assert self.trigger("start").success
        (file,) = out.glob(".take_*.recording")
        wait_until(lambda: publisher.publish(message) or file.stat().st_size, "the recorder to hear us")
        assert self.trigger("discard").success
        (out / "discarded" / file.with_suffix(".csv").name[1:]).unlink()
        (out / ".last_take_not_kept").unlink()

    def ask(self, **positions):
        from kkt_constraint_learning.srv import IsSafe
        from sensor_msgs.msg import JointState

        state = JointState(name=list(positions), position=[float(value) for value in positions.values()])
        return self.call(IsSafe, "is_safe", state=state)

    def listen(self, message_type, topic, qos=10):
        heard = []
        self.node.create_subscription(message_type, topic, heard.append, qos)
        return heard

    def publisher(self, message_type, topic, qos=2000):
        publisher = self.node.create_publisher(message_type, topic, qos)
        wait_until(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def statuses(self, node):
        """A growing list of that node's diagnostics."""
        from diagnostic_msgs.msg import DiagnosticArray

        heard = []

        def keep(array):
            heard.extend(status for status in array.status if status.name == f"{self.namespace}/{node}")

        self.node.create_subscription(DiagnosticArray, "/diagnostics", keep, 100)
        return heard


class Square:
    """Four cheapest detours round the square |x|, |y| < 1.2, one for each side."""

    PROBLEM = """
system: {states: [x, y]}
unknown:
  table: {type: keep_out, space: [x, y], within: {x: [-6, 6], y: [-6, 6]}, boxes: 1}
demonstrations: {files: demos/*.csv, sampling: waypoints, noise: 0}
"""

    def __init__(self, folder):
        along = np.arange(-4.0, 5.0)
        over = np.column_stack([along, np.minimum(1.2, 0.4 * (4 - abs(along)))])
        self.detours = [over, -over, over[:, ::-1], -over[:, ::-1]]
        self.needs_a_second_box = over * [0.2, 0.5] + [4, 4]
        self.folder, self.problem = folder, folder / "problem.yaml"
        self.problem.write_text(self.PROBLEM)
        (folder / "demos").mkdir()
        self.files = [self.write(folder / "demos" / f"{i}.csv", rows) for i, rows in enumerate(self.detours)]

    @staticmethod
    def write(path, rows):
        np.savetxt(path, rows, delimiter=",", header="x,y", comments="")
        return path

    def model(self, detours):
        """The path of the model of the first few detours."""
        from kkt_constraint_learning import learn, load_problem

        path = self.folder / f"model_{detours}.json"
        if not path.exists():
            learn(load_problem(self.problem, self.files[:detours])).save(path)
        return path


@pytest.fixture(scope="session")
def square(tmp_path_factory):
    return Square(tmp_path_factory.mktemp("square"))


@pytest.fixture(scope="session")
def ros_context():
    from rclpy.context import Context

    stay_on_loopback(private_domain())
    context = Context()
    context.init(args=[])
    yield context
    context.try_shutdown()


@pytest.fixture
def graph(ros_context):
    graph = Graph(ros_context)
    yield graph
    graph.close()


@pytest.fixture(scope="module")
def shared_graph(ros_context):
    graph = Graph(ros_context)
    yield graph
    graph.close()
