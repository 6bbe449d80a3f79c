"""Nothing is safe on grounds that are gone: a take, the learner's word, or the safety node itself."""

import os
import random
import shutil
import signal
import threading
import time
from functools import cache

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from kkt_constraint_learning.msg import LearnerStatus, Model, StateVerdict, Take
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from kkt_constraint_learning import NoExplanation, Verdict, learn, load_model, load_problem
from kkt_constraint_learning.nodes.client import LocalChecker, SafetyClient
from kkt_constraint_learning.nodes.direct import BlockingClient
from kkt_constraint_learning.nodes.model_topic import model_id, to_message
from kkt_constraint_learning.nodes.recorder.take_folder import finished_takes
from kkt_constraint_learning.nodes.runtime import LATCHED

XY = ["x", "y"]
ABOVE, BELOW = [0.0, 3.0], [0.0, -3.0]
# Each detour alone makes one of the first four safe. The last is inside the box that the fifth take goes round.
PROBES = np.array([ABOVE, BELOW, [3, 0], [-3, 0], [0, 0], [4, 4.4]])
SEEDS = [int(seed) for seed in os.environ.get("KKT_TEST_SEEDS", "1").split()]


class Cell:
    """The three nodes, and what they may call safe given the takes on disk."""

    def __init__(self, graph, square, folder):
        self.graph, self.square, self.out = graph, square, folder / "takes"
        self.motions = [*square.detours, square.needs_a_second_box]
        self.parameters = {
            "demo_recorder": {"out": self.out},
            "learner": {"takes": self.out, "model": folder / "model.json", "use_problem_files": False},
            "safety_node": {"monitor": True, "heartbeat_timeout": 1.0},
        }
        self.nodes, self.kinds = {}, {}
        self.client, self.checker = SafetyClient(graph.node, timeout=0.5), LocalChecker(graph.node, XY)
        self.verdicts = graph.listen(StateVerdict, "state_verdict")
        self.robot = graph.node.create_publisher(JointState, "joint_states", 100)
        self.services = {
            n: BlockingClient(graph.node, Trigger, f"demo_recorder/{n}") for n in ("start", "stop", "discard")
        }
        self.oracle = cache(self._safe_under)
        for name in reversed(self.parameters):
            self.restart(name)

    def _safe_under(self, kinds):
        files = [self.square.write(self.out.parent / f"kind_{kind}.csv", self.motions[kind]) for kind in sorted(kinds)]
        try:
            return learn(load_problem(self.square.problem, files)).classify(PROBES) == Verdict.SAFE if files else None
        except NoExplanation:
            return None

    def call(self, name):
        return self.services[name].call(Trigger.Request(), 60)

    def publish(self, row):
        message = JointState(name=XY, position=[float(value) for value in row])
        message.header.stamp = self.graph.node.get_clock().now().to_msg()
        self.robot.publish(message)

    def take(self, kind):
        assert self.call("start").success
        for row in self.motions[kind]:
            self.publish(row)
            time.sleep(0.002)
        response = self.call("stop")
        assert response.success, response.message
        self.kinds[finished_takes(self.out)[-1]] = kind

    def remove(self, take):
        """By hand, or through the recorder if it is the last."""
        if "demo_recorder" in self.nodes and take == finished_takes(self.out)[-1]:
            assert self.call("discard").success
        else:
            take.unlink()

    def kill(self, name):
        node = self.nodes.pop(name)
        node.kill()
        node.wait()

    def restart(self, name):
        self.nodes[name] = self.graph.start_node(name, problem=self.square.problem, **self.parameters[name])
        if name == "demo_recorder":
            self.graph.reach_recorder()
            self.graph.connect_recorder(self.out, self.robot, JointState(name=XY, position=ABOVE))

    def check(self, settle):
        expected = self.oracle(frozenset(self.kinds[take] for take in finished_takes(self.out)))
        serving = "safety_node" in self.nodes
        allowed = expected if expected is not None and serving else np.zeros(len(PROBES), bool)

        def served():
            safe = self.client.classify(XY, PROBES) == Verdict.SAFE
            assert not (safe & ~allowed).any(), "the service says safe on grounds that are gone"
            return safe

        def local():
            return self.checker.classify(PROBES) == Verdict.SAFE

        def monitored():
            self.publish(ABOVE)
            return self.verdicts and self.verdicts[-1].safe == allowed[0]

        if serving:
            served()  # at once: there is no time in which the old model may answer
        self.graph.wait_until(lambda: not (local() & ~allowed).any(), "LocalChecker to let go")
        if serving and not allowed[0]:
            self.graph.wait_until(lambda: not self.verdicts or monitored(), "the monitor to let go")
        if settle and serving and "learner" in self.nodes:
            self.graph.wait_until(lambda: (served() == allowed).all() and (local() == allowed).all(), "the right model")
            self.graph.wait_until(monitored, "the monitor")


@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_happens_only_the_takes_on_disk_make_anything_safe(graph, square, tmp_path, seed):
    cell, choose = Cell(graph, square, tmp_path), random.Random(seed)
    cell.take(0)
    cell.check(settle=True)

    def change_takes(times):
        for _ in range(times):
            takes = finished_takes(cell.out)
            if "demo_recorder" in cell.nodes and choose.random() < 1 - len(takes) / 3:
                cell.take(choose.choice([0, 1, 2, 3, 4, 4]))
            elif takes:
                cell.remove(choose.choice([takes[-1], *takes]))
            print("up:", *cell.nodes, "takes:", *(cell.kinds[take] for take in finished_takes(cell.out)))
            cell.check(settle=choose.random() < 0.7)

    for victims in choose.sample([["learner"], ["safety_node"], ["demo_recorder", "learner"]], 3):
        change_takes(3)
        while len(finished_takes(cell.out)) < 2:  # so that there is something to lose
            cell.take(choose.randrange(4))
        cell.check(settle=True)
        for name in victims:
            cell.kill(name)
        change_takes(4)
        for name in choose.sample(victims, len(victims)):
            cell.restart(name)
            cell.check(settle=False)
    cell.check(settle=True)


def test_a_learner_on_another_machine_is_checked_by_the_recorders_word(graph, square):
    graph.start_node("safety_node", problem="/far/problem.yaml")
    client, statuses = SafetyClient(graph.node, timeout=60), graph.statuses("safety_node")
    learners = [graph.node.create_publisher(LearnerStatus, "learned_model/status", LATCHED) for _ in range(2)]
    models, recorder = graph.publisher(Model, "learned_model", LATCHED), graph.publisher(Take, "take", LATCHED)

    def offer(learner, detours, problem):
        message = to_message(load_model(square.model(detours)))
        grounds = {"files": ["/far/takes/take_0001.csv"], "versions": ["1"], "folder_id": "elsewhere"}
        learner.publish(LearnerStatus(problem=problem, folder="/far/takes", model_id=model_id(message), **grounds))
        models.publish(message)

    def announce(name, discarded, until):
        take = Take(path=f"/far/takes/{name}", discarded=discarded)
        graph.wait_until(lambda: recorder.publish(take) or until(client.check_state(XY, ABOVE)))

    offer(learners[0], 1, "/far/problem.yaml")
    graph.wait_until(lambda: client.is_safe(XY, ABOVE))
    offer(learners[1], 4, "/a/strangers/problem.yaml")
    announce("take_0002.csv", False, lambda answer: "take_0002.csv is new" in answer.reason and not answer.safe)
    announce("take_0002.csv", True, lambda answer: answer.safe)
    assert not client.is_safe(XY, BELOW)
    announce("take_0001.csv", True, lambda answer: "take_0001.csv, which was discarded" in answer.reason)
    graph.wait_until(lambda: statuses and statuses[-1].level == DiagnosticStatus.WARN)


def test_a_served_file_is_kept_when_strangers_start(graph, square, tmp_path):
    shutil.copy(square.model(1), tmp_path / "model.json")
    server, client = graph.kkt("serve", tmp_path / "model.json", heartbeat_timeout=1.0), SafetyClient(graph.node, 0.5)
    checker, statuses = LocalChecker(graph.node, XY), graph.statuses("safety_node")
    graph.node.create_publisher(Model, "learned_model", LATCHED).publish(to_message(load_model(square.model(4))))
    assert checker.wait_for_model(60)

    def own_answers():
        assert not client.is_safe(XY, BELOW) and not checker.is_safe(BELOW)
        return client.is_safe(XY, ABOVE) and checker.is_safe(ABOVE)

    graph.kkt("serve", square.model(4))
    graph.wait_until(lambda: own_answers() and any("another safety node" in each.message for each in statuses[:]))
    for _ in range(20):
        graph.wait_until(own_answers)

    server.send_signal(signal.SIGSTOP)
    try:
        graph.wait_until(lambda: not own_answers() and "safety node is gone" in checker.reason)
        assert not checker.is_safe(ABOVE) and (checker.risk([ABOVE]) == 1).all()
        graph.wait_until(lambda: "another safety node" in client.check_state(XY, BELOW).reason)
    finally:
        server.send_signal(signal.SIGCONT)
    graph.wait_until(own_answers)
    server.terminate()
    graph.wait_until(lambda: "shut down" in checker.reason)


def test_a_stranger_on_this_machine_waits_for_a_node_that_is_slow_to_be_found(graph, square):
    server, checker = graph.kkt("serve", square.model(1)), LocalChecker(graph.node, XY)
    statuses, markers = graph.statuses("safety_node"), f"{graph.namespace}/safety_node/markers"
    assert checker.wait_for_model(60)
    server.send_signal(signal.SIGSTOP)
    try:
        graph.kkt("serve", square.model(4))
        graph.wait_until(lambda: graph.node.count_publishers(markers) == 2, "the stranger")
        until = time.monotonic() + 2
        graph.wait_until(lambda: checker.is_safe(BELOW) or time.monotonic() > until)
        assert not checker.is_safe(BELOW)
    finally:
        server.send_signal(signal.SIGCONT)
    graph.wait_until(lambda: any("another safety node" in each.message for each in statuses[:]), "it to give way")
    graph.wait_until(lambda: checker.is_safe(ABOVE))
    assert not checker.is_safe(BELOW)


def test_the_clients_work_under_an_executor_that_ignores_callback_groups(graph, square, ros_context):
    experimental = pytest.importorskip("rclpy.experimental")
    graph.kkt("serve", square.model(1), follow_learner=True)
    planner = rclpy.create_node("planner", context=ros_context, namespace=graph.namespace)
    client, checker = SafetyClient(planner, timeout=0.3), LocalChecker(planner, XY)
    executor = experimental.EventsExecutor(context=ros_context)
    executor.add_node(planner)
    done = threading.Event()

    def spin():  # its `shutdown` hangs while another thread is in `spin`
        while not done.is_set():
            executor.spin_once(timeout_sec=0.2)

    spinner = threading.Thread(target=spin, daemon=True)
    spinner.start()
    try:
        for _ in range(40):
            graph.wait_until(lambda: client.is_safe(XY, ABOVE) and checker.is_safe(ABOVE))
        graph.publisher(Model, "learned_model", LATCHED).publish(to_message(None, "a take was discarded"))
        graph.wait_until(lambda: "a take was discarded" in checker.reason)
        assert not checker.is_safe(ABOVE) and not client.is_safe(XY, ABOVE)
    finally:
        done.set()
        spinner.join(60)
        executor.shutdown()
        planner.destroy_node()
