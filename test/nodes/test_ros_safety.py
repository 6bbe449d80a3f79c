"""The safety node in its own process."""

import math
import re
import signal
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from kkt_constraint_learning.msg import Model, StateVerdict
from kkt_constraint_learning.srv import IsSafe, IsSafeBatch
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from kkt_constraint_learning import KktError, Verdict, learn, load_model, load_problem
from kkt_constraint_learning.experiments.demos.round_trip import ask_safety_node
from kkt_constraint_learning.nodes.client import LocalChecker, SafetyClient
from kkt_constraint_learning.nodes.direct import Inbox
from kkt_constraint_learning.nodes.model_topic import to_message
from kkt_constraint_learning.nodes.runtime import LATCHED
from kkt_constraint_learning.nodes.safety.answers import MAX_BATCH_VALUES, is_safe, is_safe_batch, respond

XY = ["x", "y"]
# One detour shows the square's top side, and nothing of how deep it is.
SAFE, UNSAFE, UNSURE = [0.0, 3.0], [0.0, 0.0], [0.0, -3.0]
GANTRY = """<robot name="gantry"><link name="a"/><link name="b"/><link name="c"/><link name="tool"/>
<joint name="turn" type="continuous"><parent link="a"/><child link="b"/><axis xyz="0 0 1"/></joint>
<joint name="x" type="prismatic"><parent link="b"/><child link="c"/><axis xyz="1 0 0"/>
  <limit lower="-5" upper="5" effort="1" velocity="1"/></joint>
<joint name="y" type="prismatic"><parent link="c"/><child link="tool"/><axis xyz="0 1 0"/>
  <limit lower="-5" upper="5" effort="1" velocity="1"/></joint></robot>
"""
LOCKED = """
system: {urdf: gantry.urdf, locked: {turn: 0}}
unknown:
  table: {type: keep_out, space: {position: tool}, within: {x: [-6, 6], y: [-6, 6], z: [-1, 1]}, boxes: 1}
demonstrations: {files: take.csv, sampling: waypoints, noise: 0}
"""


@pytest.fixture(scope="module")
def served(shared_graph, square):
    shared_graph.server = shared_graph.kkt("serve", square.model(4), "--monitor")
    shared_graph.client = SafetyClient(shared_graph.node, timeout=60)
    assert shared_graph.client.wait_for_service(60)
    return shared_graph


def trajectory(rows, names=XY):
    points = [JointTrajectoryPoint(positions=[float(value) for value in row]) for row in rows]
    return JointTrajectory(joint_names=names, points=points)


def test_joints_are_matched_by_name(served):
    safe, unsafe = served.ask(wheel=math.nan, y=3, x=0), served.ask(y=0.5, wheel=9, x=0)
    assert (safe.safe, safe.verdict) == (True, IsSafe.Response.SAFE)
    assert (unsafe.safe, unsafe.verdict) == (False, IsSafe.Response.UNSAFE)
    assert "table" in unsafe.reason


@pytest.mark.parametrize(
    ("names", "positions", "reason"),
    [
        ([], [], "names no joint"),
        (["x"], [3], "no position for y"),
        (["x", "y", "y"], [3, 3, 3], "y more than once"),
        (XY, [3, math.nan], "y is NaN"),
        (XY, [math.inf, 3], "x is infinite"),
        (XY, [3], "2 names and 1 positions"),
        (XY, [3, 3, 3], "2 names and 3 positions"),
        (XY, [], "2 names and 0 positions"),
    ],
)
def test_a_bad_request_is_not_safe_and_the_node_serves_on(served, names, positions, reason):
    response = served.call(IsSafe, "is_safe", state=JointState(name=names, position=list(map(float, positions))))
    assert (response.safe, response.verdict) == (False, IsSafe.Response.UNSURE)
    assert reason in response.reason
    assert served.ask(x=3, y=3).safe


def test_a_batch_agrees_with_the_model(served, square):
    states = np.random.default_rng(0).uniform(-3, 3, (5000, 2))
    states[7, 0] = math.nan
    expected = load_model(square.model(4)).classify(states)
    assert set(expected) == {0, 1, 2}
    assert np.array_equal(served.client.classify(["y", "x"], states[:, ::-1]), expected)
    mixed = served.call(IsSafeBatch, "is_safe_batch", names=XY, positions=[*SAFE, *UNSAFE])
    assert not mixed.safe and mixed.reason.startswith("state 1")
    assert served.call(IsSafeBatch, "is_safe_batch", names=XY, positions=SAFE * 2).safe


@pytest.mark.parametrize("positions", [[], [3.0, 3.0, 3.0]])
def test_a_ragged_or_empty_batch_is_refused(served, positions):
    response = served.call(IsSafeBatch, "is_safe_batch", names=XY, positions=positions)
    assert not response.safe and not response.verdicts and "whole states" in response.reason


def test_a_huge_batch_is_refused(square):
    request = IsSafeBatch.Request(names=XY)
    request.positions.frombytes(bytes(8 * (MAX_BATCH_VALUES + 2)))
    response = respond(IsSafeBatch, is_safe_batch, load_model(square.model(4)), request)
    assert not response.safe and "split it" in response.reason


def test_an_estimated_verdict_claims_no_proof(square):
    exact = load_model(square.model(1))
    estimated = type(exact)(exact.problem, exact.regions, replace(exact.findings, guarantee="estimated"))
    for state in (SAFE, [0.0, 1.2 - 1e-3], UNSURE):
        request = IsSafe.Request(state=JointState(name=XY, position=state))
        assert re.search("proved|every constraint", respond(IsSafe, is_safe, exact, request).reason)
        for reason in (respond(IsSafe, is_safe, estimated, request).reason, estimated.reason(state)):
            assert not re.search("prove|every constraint", reason)


def test_a_failure_inside_the_model_is_unsure():
    class Broken:
        states = ("x",)
        problem = SimpleNamespace(system=SimpleNamespace(layout=SimpleNamespace(locked={})))

        def verdict(self, _):
            raise FloatingPointError

    response = respond(IsSafe, is_safe, Broken(), IsSafe.Request(state=JointState(name=["x"], position=[0.0])))
    assert not response.safe and "FloatingPointError" in response.reason


def test_a_trajectory_is_checked_between_its_waypoints(served):
    clear = served.client.check_trajectory(trajectory([[-3, 3], [3, 3], [3, -3]]))
    assert clear.safe and clear.waypoint == -1
    through = served.client.check_trajectory(trajectory([[3, -3], [0.5, -3], [0.5, 3]], names=["y", "x"]))
    assert not through.safe and through.waypoint == 1
    assert list(through.state.position) == pytest.approx([-3 + 6 * through.fraction, 0.5])
    assert -1.3 < through.state.position[0] < 1.2
    broken = served.client.check_trajectory(trajectory([[3, 3], [3, math.nan]]))
    assert not broken.safe and "waypoint 1" in broken.reason
    assert not served.client.check_trajectory(trajectory([])).safe


@pytest.mark.parametrize("constraint", ["", "table"])
@pytest.mark.parametrize(("point", "verdict"), [(SAFE, Verdict.SAFE), (UNSAFE, Verdict.UNSAFE)])
def test_every_point_of_a_volume_has_its_verdict(served, point, verdict, constraint):
    volume = served.client.volume_around(["y", "x"], point[::-1], constraint)
    assert (volume.verdict, list(volume.names)) == (verdict, XY)
    low, high = np.clip(volume.low, -6, 6), np.clip(volume.high, -6, 6)
    assert (low < point).all() and (high > point).all()
    inside = (abs(np.random.default_rng(0).uniform(low, high, (500, 2))) < 1.2).all(axis=1)
    assert (inside == (verdict == Verdict.UNSAFE)).all()


def test_an_unknown_constraint_lists_the_known_ones(served):
    volume = served.client.volume_around(XY, SAFE, "tabel")
    assert volume.verdict == Verdict.UNSURE and "table" in volume.reason


def test_the_client_works_inside_a_callback(served):
    def plan(_, response):
        response.success = served.client.is_safe(XY, SAFE) and not served.client.is_safe(XY, UNSAFE)
        return response

    served.node.create_service(Trigger, "plan", plan)
    assert served.call(Trigger, "plan").success


def test_the_client_times_out_and_ignores_the_late_answer(served):
    client = SafetyClient(served.node, timeout=0.5)
    served.wait_until(lambda: client.is_safe(XY, SAFE))
    served.server.send_signal(signal.SIGSTOP)
    try:
        time.sleep(0.1)
        response = client.check_state(XY, SAFE)
    finally:
        served.server.send_signal(signal.SIGCONT)
    assert not response.safe and "did not answer" in response.reason
    assert not client.is_safe(XY, UNSAFE)  # the late "safe" arrives first


def test_the_monitor_follows_the_live_state(served):
    verdicts = served.listen(StateVerdict, "state_verdict")
    robot = served.publisher(JointState, "joint_states", qos_profile_sensor_data)

    def hold(*states, age=None, live=False, until):
        verdicts.clear()

        def seen():
            for names, positions in states:
                message = JointState(name=names, position=positions)
                if live:
                    message.header.stamp = served.node.get_clock().now().to_msg()
                if age:
                    message.header.stamp.sec = 250 if age == "frozen" else int(time.time() - age)
                robot.publish(message)
            return next((verdict for verdict in list(verdicts) if until(verdict)), None)

        return served.wait_until(seen, f"a verdict on {states}")

    assert (
        hold((["y"], [3.0]), (["x"], [0.0]), live=True, until=lambda verdict: verdict.safe).verdict == StateVerdict.SAFE
    )
    assert not hold((XY, UNSAFE), live=True, until=lambda verdict: verdict.verdict == StateVerdict.UNSAFE).safe
    for states, age, reason in [
        ([], None, "went stale"),
        ([(XY, [math.nan, 3.0])], None, "NaN"),
        ([(XY, SAFE)], 10, "stamped"),
        ([(XY, [3.0, 3.0]), (XY, [0.0, 0.0])], None, "second publisher"),
        ([(XY, [3.0, 3.0]), (XY, [3.0, 3.0]), (XY, [3.0, -2.0])], None, "second publisher"),
        ([(XY, SAFE)], None, "have its driver stamp each message"),
        ([(XY, [3.0, 3.0])], "frozen", "one message has been repeated"),
    ]:
        hold((XY, SAFE), live=True, until=lambda verdict: verdict.safe)
        doubted = hold(*states, age=age, until=lambda verdict, reason=reason: reason in verdict.reason)
        assert (doubted.safe, doubted.verdict) == (False, StateVerdict.UNSURE)


def test_a_message_with_no_receive_time_counts_as_old_as_it_could_be(graph):
    inbox = Inbox(graph.node, JointState, "joint_states", qos_profile_sensor_data)
    before = time.monotonic()
    inbox.drain()
    emptied = time.monotonic()
    delivery = inbox._delivery(JointState(), {"received_timestamp": 0, "source_timestamp": 0}, emptied + 5)
    assert before - 1e-6 <= delivery.arrived <= emptied and delivery.received == pytest.approx(time.time() - 5, abs=2)


def test_markers_and_diagnostics(served):
    arrays, statuses = served.listen(MarkerArray, "safety_node/markers", LATCHED), served.statuses("safety_node")
    served.wait_until(lambda: arrays and statuses)
    first, *markers = arrays[0].markers
    assert first.action == Marker.DELETEALL
    assert {marker.ns for marker in markers} == {"table/unsafe", "table/unsure", "demonstrations", "contacts"}
    (unsafe,) = [marker for marker in markers if marker.ns == "table/unsafe"]
    assert (unsafe.scale.x, unsafe.scale.y, unsafe.pose.position.x) == pytest.approx((2.4, 2.4, 0), abs=0.01)
    assert statuses[-1].level == DiagnosticStatus.OK and "guarantee: exact" in statuses[-1].message


def test_models_are_swapped_under_load_and_followed_locally(graph, square):
    graph.kkt("serve")
    client, checker = SafetyClient(graph.node, timeout=60), LocalChecker(graph.node, ["y", "wheel", "x"])
    assert "no model" in client.check_state(XY, SAFE).reason
    assert not checker.is_safe([3, 0, 0]) and not checker.classify([[3, 0, 0]]).any()

    models = [load_model(square.model(detours)) for detours in (1, 4)]
    states = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    expected = {model.classify(states).tobytes() for model in models}
    assert len(expected) == 2
    learner = graph.publisher(Model, "learned_model", LATCHED)
    learner.publish(to_message(models[0]))
    assert checker.wait_for_model(60)
    answers, done = set(), threading.Event()

    def ask():
        for _ in range(20_000):
            if not done.is_set():
                answers.add(client.classify(XY, states).tobytes())

    threads = [threading.Thread(target=ask) for _ in range(2)]
    for thread in threads:
        thread.start()
    try:
        for turn in range(1, 12):
            learner.publish(to_message(models[turn % 2]))
            graph.wait_until(lambda turn=turn: checker.is_safe([UNSURE[1], 0, UNSURE[0]]) == turn % 2)
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert answers == expected  # every batch came wholly from one model

    statuses = graph.statuses("safety_node")
    learner.publish(Model(json=models[0].to_json()[:-20]))
    graph.wait_until(lambda: statuses and statuses[-1].level == DiagnosticStatus.ERROR)
    assert client.is_safe(XY, UNSURE)
    learner.publish(Model())
    graph.wait_until(lambda: checker.model is None)
    assert not client.is_safe(XY, SAFE)


def test_a_locked_joint_that_is_elsewhere_is_not_safe(graph, square, tmp_path):
    (tmp_path / "gantry.urdf").write_text(GANTRY)
    (tmp_path / "problem.yaml").write_text(LOCKED)
    take = square.detours[0]
    np.savetxt(tmp_path / "take.csv", take, delimiter=",", header="x,y", comments="")
    learn(load_problem(tmp_path / "problem.yaml")).save(tmp_path / "model.json")
    graph.kkt("serve", tmp_path / "model.json", "--monitor")
    graph.start_node("demo_recorder", problem=tmp_path / "problem.yaml", out=tmp_path / "takes")
    names, held, turned = ["turn", *XY], [2 * math.pi, *SAFE], [1.0, *SAFE]
    client, checker = SafetyClient(graph.node, timeout=60), LocalChecker(graph.node, names)
    assert client.is_safe(names, held) and client.is_safe(XY, held[1:]) and checker.wait_for_model(60)
    assert checker.is_safe(held) and not checker.is_safe(turned)
    assert list(client.classify(names, [held, turned])) == list(checker.classify([held, turned])) == [1, 0]
    for response in (
        client.check_state(names, turned),
        client.check_trajectory(trajectory([held, turned], names)),
        graph.call(IsSafeBatch, "is_safe_batch", names=names, positions=held + turned),
    ):
        assert not response.safe and "turn is at 1" in response.reason

    verdicts, robot = graph.listen(StateVerdict, "state_verdict"), graph.publisher(JointState, "joint_states")
    message = JointState(name=names, position=turned)
    graph.wait_until(lambda: robot.publish(message) or (verdicts and "turn is at 1" in verdicts[-1].reason))
    graph.connect_recorder(tmp_path / "takes", robot, message)
    assert graph.trigger("start").success
    for row in take:
        robot.publish(JointState(name=names, position=[1.0, *row.tolist()]))
    assert "turn is at 1" in graph.trigger("stop").message


def test_names_can_be_remapped_and_the_node_stops_cleanly(graph, square, capfd):
    server = graph.kkt("serve", square.model(4), ros_args=["-r", "is_safe:=allowed"])
    assert graph.call(IsSafe, "allowed", state=JointState(name=XY, position=SAFE)).safe
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("words", "ros_args", "message"),
    [(["missing.json"], [], "missing.json"), ([], ["-p", "max_age:=soon"], "max_age"), ([], ["-x"], "ROS arguments")],
)
def test_a_bad_start_gives_one_message(graph, capfd, words, ros_args, message):
    assert graph.kkt("serve", *words, ros_args=ros_args).wait(60) == 2
    error = capfd.readouterr().err
    assert message in error and "Traceback" not in error


def test_the_round_trip(square, tmp_path):
    answers = ask_safety_node(square.model(1), XY, [SAFE, [0.0, 1.2 + 1e-2], UNSURE])
    assert [verdict for verdict, _ in answers] == [Verdict.SAFE, Verdict.SAFE, Verdict.UNSURE]
    with pytest.raises(KktError, match="exited with status 2"):
        ask_safety_node(tmp_path / "missing.json", XY, [SAFE])
