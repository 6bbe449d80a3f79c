"""Topics to takes to a model to /is_safe, with each node in its own process."""

import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rclpy
import yaml
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticStatus
from kkt_constraint_learning.action import Learn
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.action import ActionClient
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from kkt_constraint_learning import Verdict, load_model, load_problem
from kkt_constraint_learning.nodes import processes
from kkt_constraint_learning.nodes.client import SafetyClient
from kkt_constraint_learning.nodes.direct import BlockingClient
from kkt_constraint_learning.nodes.pipeline import default_config, simulation_namespace
from kkt_constraint_learning.nodes.recorder.take_folder import finished_takes

XY = ["x", "y"]
BELOW = [0.0, -3.0]  # proved safe only once the second detour has passed under the square
MANUAL = Path(__file__).parents[2] / "docs" / "ros.md"

# The real learner node, with a solver that runs until it is stopped.
ENDLESS = """
import sys
from kkt_constraint_learning.base.budget import Progress
from kkt_constraint_learning.nodes import learner
from kkt_constraint_learning.nodes.learning import state

def endless(problem, progress, stop, **rest):
    model = real(problem)
    progress(Progress("searching", 0.5))
    stop.wait(120)
    return model

real, state.learn = state.learn, endless
sys.exit(learner.main())
"""


def verdict_of(client, state):
    return Verdict(client.check_state(XY, state).verdict)


def send_goal(graph, client, feedback=None, **fields):
    graph.wait_until(client.server_is_ready, "the learner")
    future = client.send_goal_async(Learn.Goal(**fields), feedback)
    graph.wait_until(future.done, "the goal's acceptance")
    return future.result()


def outcome(graph, goal):
    future = goal.get_result_async()
    graph.wait_until(future.done, "the goal's result")
    return future.result().status, future.result().result


def test_kkt_launch_replays_records_learns_and_answers(graph, square, tmp_path, capfd):
    out, model = tmp_path / "takes: #1", tmp_path / "model.json"
    words = ["launch", square.problem, "--simulate", "--out", out, "--model", model, "--namespace", graph.namespace]
    command = [sys.executable, "-m", "kkt_constraint_learning", *map(str, words)]
    with processes.child_process([*command, "--ros-args", "-p", "pause:=0.5", "-p", "speed:=5"]) as launch:
        graph.wait_until(lambda: model.exists() and len(load_model(model).problem.demonstrations) == 4, "the model")
        graph.wait_until(lambda: graph.ask(x=1.3, y=0).safe and graph.ask(x=-1.3, y=0).safe, "the last model")
        states = np.random.default_rng(0).uniform(-3, 3, (100, 2))
        inside = (abs(states) < 1.2).all(axis=1)
        assert [graph.ask(x=x, y=y).verdict for x, y in states] == list(np.where(inside, Verdict.UNSAFE, Verdict.SAFE))

        parameters = yaml.safe_load(default_config().read_text())
        for name in ("demo_recorder", "learner", "safety_node"):
            names = graph.call(ListParameters, f"{name}/list_parameters").result.names
            ours = [each for each in names if each not in ("use_sim_time", "start_type_description_service")]
            assert sorted(ours) == sorted(parameters[f"/**/{name}"]["ros__parameters"])
            descriptors = graph.call(DescribeParameters, f"{name}/describe_parameters", names=ours).descriptors
            assert all(descriptor.description for descriptor in descriptors)
            endpoints = [
                *graph.node.get_publisher_names_and_types_by_node(name, graph.namespace),
                *graph.node.get_subscriber_names_and_types_by_node(name, graph.namespace),
                *graph.node.get_service_names_and_types_by_node(name, graph.namespace),
            ]
            topics = [topic.removeprefix(f"{graph.namespace}/").partition("/_action")[0] for topic, _ in endpoints]
            builtin = ("parameter", "rosout", "type_description")
            for word in ours + [topic for topic in topics if not any(part in topic for part in builtin)]:
                assert f"`{word}`" in MANUAL.read_text()

        launch.send_signal(signal.SIGINT)
        assert launch.wait(60) == 0
    for take, detour in zip(
        load_problem(square.problem, finished_takes(out)).demonstrations, square.detours, strict=True
    ):
        assert np.array_equal(take.states, detour)
    assert "Traceback" not in capfd.readouterr().err


def test_the_config_file_holds_the_defaults(graph, square, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for section, content in yaml.safe_load(default_config().read_text()).items():
        name, defaults = section.removeprefix("/**/"), content["ros__parameters"]
        if name not in ("moveit_bridge", "simulated_arm", "scripted_operator"):
            given = {"problem": str(square.problem)} if "problem" in defaults else {}
            node = graph.start_node(name, **given)
            values = graph.call(GetParameters, f"{name}/get_parameters", names=list(defaults)).values
            assert dict(zip(defaults, map(parameter_value_to_python, values), strict=True)) == defaults | given
            processes.stop([node])


def test_each_node_is_killed_on_the_way_and_no_finished_take_is_lost(graph, square, tmp_path):
    out, model = tmp_path / "takes", tmp_path / "model.json"
    parameters = {
        "demo_recorder": {"problem": square.problem, "out": out},
        "learner": {"problem": square.problem, "takes": out, "model": model, "use_problem_files": False},
        "safety_node": {},
    }
    nodes = {name: graph.start_node(name, **given) for name, given in parameters.items()}
    robot, safety = graph.publisher(JointState, "joint_states"), SafetyClient(graph.node, timeout=0.5)
    # A killed server looks alive until its lease runs out, so these calls must be able to time out.
    start, stop, discard = (
        BlockingClient(graph.node, Trigger, f"demo_recorder/{n}") for n in ("start", "stop", "discard")
    )

    def kill(name):
        nodes[name].kill()
        nodes[name].wait()

    def restart(name):
        nodes[name] = graph.start_node(name, **parameters[name])

    def begin(rows):
        assert start.call(Trigger.Request(), 60).success
        for row in rows:
            robot.publish(JointState(name=XY, position=row.tolist()))
            time.sleep(0.01)

    def demonstrate(rows):
        begin(rows)
        response = stop.call(Trigger.Request(), 60)
        assert response.success, response.message

    graph.connect_recorder(out, robot, JointState(name=XY, position=BELOW))
    demonstrate(square.detours[0])
    graph.wait_until(lambda: safety.is_safe(XY, [0, 3]), "the first model")
    assert verdict_of(safety, BELOW) == Verdict.UNSURE

    begin(square.detours[1][:5])
    graph.wait_until(lambda: (out / ".take_0002.recording").read_text().count("\n") == 6, "the rows")
    kill("demo_recorder")
    kill("learner")
    restart("demo_recorder")
    graph.reach_recorder()
    response = discard.call(Trigger.Request(), 60)
    assert not response.success and "was not kept" in response.message
    graph.connect_recorder(out, robot, JointState(name=XY, position=BELOW))
    demonstrate(square.detours[1])  # finished while no learner listens
    assert load_problem(square.problem, [out / "take_0002.interrupted.csv"]).demonstrations[0].interrupted
    restart("learner")
    graph.wait_until(lambda: safety.is_safe(XY, BELOW), "the take that the learner missed")

    kill("safety_node")
    restart("safety_node")
    graph.wait_until(lambda: safety.is_safe(XY, BELOW), "the latched model")

    statuses, saved = graph.statuses("learner"), model.read_bytes()
    demonstrate(square.needs_a_second_box)
    graph.wait_until(lambda: statuses and statuses[-1].level == DiagnosticStatus.ERROR, "the learner's complaint")
    assert ".csv" in statuses[-1].message and "Every answer is unsure" in statuses[-1].message
    assert model.read_bytes() == saved
    graph.wait_until(lambda: "take_0004.csv is new" in safety.check_state(XY, BELOW).reason, "the reason")
    assert discard.call(Trigger.Request(), 60).success
    graph.wait_until(lambda: safety.is_safe(XY, BELOW), "the last good model")

    for detour in square.detours[2:]:
        demonstrate(detour)
    graph.wait_until(lambda: safety.is_safe(XY, [-1.3, 0]) and safety.is_safe(XY, [1.3, 0]), "the last model")
    graph.wait_until(lambda: verdict_of(safety, [1.1, 0]) == Verdict.UNSAFE, "an unsafe verdict")
    assert [path.name for path in finished_takes(out)] == [f"take_000{n}.csv" for n in (1, 3, 5, 6)]

    for _ in range(3):
        assert discard.call(Trigger.Request(), 60).success
    graph.wait_until(lambda: not safety.is_safe(XY, BELOW) and safety.is_safe(XY, [0, 3]), "the first model again")
    assert discard.call(Trigger.Request(), 60).success
    graph.wait_until(lambda: "no model" in safety.check_state(XY, [0, 3]).reason, "the model's withdrawal")


def test_the_action_learns_and_reports_failure(graph, square, tmp_path):
    model = tmp_path / "model.json"
    graph.start_node("learner", problem=square.problem, takes=tmp_path, model=model, relearn=False)
    client = ActionClient(graph.node, Learn, "learn")
    assert not send_goal(graph, client, time_limit=-1.0).accepted
    assert not model.exists()
    status, result = outcome(graph, send_goal(graph, client))
    assert (status, result.success) == (GoalStatus.STATUS_SUCCEEDED, True)
    assert (result.demonstrations, result.guarantee) == (4, "exact") and result.assumptions
    assert load_model(model).is_safe(BELOW)

    square.write(tmp_path / "take_0001.csv", square.needs_a_second_box)
    status, result = outcome(graph, send_goal(graph, client))
    assert (status, result.success) == (GoalStatus.STATUS_ABORTED, False) and ".csv" in result.message
    assert len(load_model(model).problem.demonstrations) == 4


def test_the_learner_answers_and_can_be_cancelled_while_it_solves(graph, square, tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text(ENDLESS)
    monkeypatch.chdir(tmp_path)
    learner = graph.start("endless", problem=square.problem, relearn=False)
    client, feedback = ActionClient(graph.node, Learn, "learn"), []
    running = send_goal(graph, client, lambda message: feedback.append(message.feedback))
    graph.wait_until(lambda: feedback and (feedback[-1].stage, feedback[-1].fraction) == ("searching", 0.5))
    waiting = send_goal(graph, client)
    for goal in (waiting, running):
        goal.cancel_goal_async()
        assert outcome(graph, goal)[0] == GoalStatus.STATUS_CANCELED
    assert not (tmp_path / "model.json").exists()
    pending = send_goal(graph, client).get_result_async()
    learner.terminate()
    assert learner.wait(60) == 0
    graph.wait_until(pending.done, "the end of the pending goal")
    assert pending.result().status == GoalStatus.STATUS_ABORTED


def test_the_papers_method_reports_progress_and_can_be_cancelled(graph, square, tmp_path):
    slow = square.folder / "six_boxes.yaml"
    slow.write_text(square.PROBLEM.replace("boxes: 1", "boxes: 6"))
    graph.start_node("learner", problem=slow, model=tmp_path / "model.json", relearn=False, method="paper")
    client, stages = ActionClient(graph.node, Learn, "learn"), []
    goal = send_goal(graph, client, lambda message: stages.append(message.feedback.stage))
    graph.wait_until(lambda: "finding a first solution" in stages, "the solver's progress")
    goal.cancel_goal_async()
    assert outcome(graph, goal)[0] == GoalStatus.STATUS_CANCELED and not (tmp_path / "model.json").exists()


def test_a_simulation_keeps_out_of_a_namespace_that_is_in_use(graph, ros_context):
    served = rclpy.create_node("safety_node", context=ros_context)
    try:
        graph.wait_until(lambda: simulation_namespace("") == "/simulation")
        assert simulation_namespace("mine") == "mine"
    finally:
        served.destroy_node()


def test_pending_goals_end_when_the_learner_is_killed(graph, square, tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text(ENDLESS)
    monkeypatch.chdir(tmp_path)
    learner, client = (
        graph.start("endless", problem=square.problem, relearn=False),
        ActionClient(graph.node, Learn, "learn"),
    )
    results = [send_goal(graph, client).get_result_async() for _ in range(2)]
    learner.kill()
    for result in results:
        graph.wait_until(result.done, "the end of a pending goal")
        assert result.result().status == GoalStatus.STATUS_ABORTED
        assert "learner stopped" in result.result().result.message


def test_the_learner_works_on_while_a_new_clients_goal_waits(graph, square, tmp_path):
    statuses = graph.statuses("learner")
    learner = graph.start_node("learner", problem=square.problem, model=tmp_path / "model.json", relearn=False)
    graph.wait_until(lambda: statuses, "the learner")
    (watch,) = map(int, Path(f"/proc/{learner.pid}/task/{learner.pid}/children").read_text().split())
    os.kill(watch, signal.SIGSTOP)
    try:
        client = ActionClient(graph.node, Learn, "learn")
        graph.wait_until(client.server_is_ready, "the action")
        acceptance, before = client.send_goal_async(Learn.Goal()), len(statuses)
        graph.wait_until(lambda: len(statuses) >= before + 3, "the learner's diagnostics")
        assert not acceptance.done()
    finally:
        os.kill(watch, signal.SIGCONT)
    graph.wait_until(acceptance.done, "the goal's acceptance")
    assert outcome(graph, acceptance.result())[0] == GoalStatus.STATUS_SUCCEEDED


def test_kkt_launch_restarts_killed_nodes_and_outlives_one_that_cannot_start(
    graph, square, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    launch, safety = graph.kkt("launch", square.problem), SafetyClient(graph.node, timeout=0.5)
    graph.wait_until(lambda: safety.is_safe(XY, BELOW), "the model of the problem's own files")

    def children():
        pids = Path(f"/proc/{launch.pid}/task/{launch.pid}/children").read_text().split()
        return {int(pid): Path(f"/proc/{pid}/cmdline").read_text() for pid in pids}

    (victim,) = [pid for pid, command in children().items() if "safety_node" in command]
    os.kill(victim, signal.SIGKILL)
    graph.wait_until(lambda: not Path(f"/proc/{victim}").exists())
    graph.wait_until(lambda: safety.is_safe(XY, BELOW), "the new safety node")

    os.truncate(tmp_path / "model.json", 500)
    os.kill(next(pid for pid, command in children().items() if "nodes.learner" in command), signal.SIGKILL)
    graph.wait_until(lambda: "learner exited with status 2" in capfd.readouterr().err, "the learner's refusal")
    graph.wait_until(lambda: safety.is_safe(XY, BELOW), "the model that it had given")
    (tmp_path / "model.json").unlink()
    graph.wait_until((tmp_path / "model.json").exists, "the learner, once its file has been moved away")
    assert launch.poll() is None


@pytest.mark.parametrize("words", [[], ["missing.yaml"]])
def test_kkt_launch_refuses_a_missing_problem_once(graph, capfd, words):
    assert graph.kkt("launch", *words).wait(60) == 2
    assert len(capfd.readouterr().err.splitlines()) == 1
