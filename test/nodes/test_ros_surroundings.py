"""A real arm's model on ROS: risks, a model of several megabytes, and a model that grows as it is used."""

import time

import numpy as np
import pytest
from kkt_constraint_learning.msg import LearnerStatus, Model, StateVerdict
from kkt_constraint_learning.srv import Risk
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from kkt_constraint_learning import Verdict, check_motion, load_model
from kkt_constraint_learning.nodes.client import LocalChecker, SafetyClient
from kkt_constraint_learning.nodes.model_topic import model_id, to_message
from kkt_constraint_learning.nodes.runtime import LATCHED

MAX_RISK = 0.05
BARE = """
import sys
for name in "pydantic scipy pinocchio coal trimesh ortools highspy pysat casadi matplotlib rosbags xacro ompl".split():
    sys.modules[name] = None
from kkt_constraint_learning.cli.main import main
sys.exit(main())
"""


@pytest.fixture(scope="module")
def served(shared_graph, cell_file, cell_model, tmp_path_factory):
    """A learner that resumes from the cell's model, a recorder, and a safety node that has only NumPy and ROS."""
    graph, folder = shared_graph, tmp_path_factory.mktemp("served")
    graph.out, graph.saved = folder / "takes", folder / "model.json"
    cell_model.save(graph.saved)
    graph.start_node("learner", problem=cell_file, takes=graph.out, model=graph.saved)
    graph.start_node("demo_recorder", problem=cell_file, out=graph.out)
    (folder / "bare.py").write_text(BARE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        graph.start("bare", "serve", "--monitor", max_risk=MAX_RISK, heartbeat_timeout=10.0)
    graph.names = list(cell_model.states)
    graph.client, graph.checker = SafetyClient(graph.node, timeout=60), LocalChecker(graph.node, graph.names[::-1])
    assert graph.checker.wait_for_model(90)
    return graph


@pytest.fixture(scope="module")
def states(cell, cell_model):
    """A safe state, one within the risk, one above it and an unsafe one; then many more."""
    rows = np.vstack([cell.fresh[::5, :-1], cell.probes[:, :-1]])
    verdicts, risks = cell_model.classify(rows), cell_model.risk(rows)
    unsure = verdicts == Verdict.UNSURE
    kinds = [verdicts == Verdict.SAFE, unsure & (risks < MAX_RISK / 2), unsure & (risks > 2 * MAX_RISK) & (risks < 1)]
    return np.vstack([*(rows[kind][0] for kind in (*kinds, verdicts == Verdict.UNSAFE)), rows])


def test_max_risk_accepts_more_and_changes_no_verdict(served, states):
    answers = [served.client.check_state(served.names, state) for state in states[:4]]
    assert [(each.safe, each.verdict) for each in answers] == [(True, 1), (True, 0), (False, 0), (False, 2)]
    assert "within 0.05" in answers[1].reason and "above 0.05" in answers[2].reason
    assert all("panda_" in each.reason for each in answers[1:])
    assert not any("prove" in each.reason or "every constraint that" in each.reason for each in answers)
    assert [served.checker.is_safe(state[::-1]) for state in states[:4]] == [True, True, False, False]
    strict = LocalChecker(served.node, served.names, max_risk=0)
    assert strict.wait_for_model(60) and [strict.is_safe(state) for state in states[:2]] == [True, False]


def test_the_risks_are_the_models(served, states, cell_model):
    expected = cell_model.risk(states)
    assert np.array_equal(served.client.risk(served.names, states), expected)
    assert np.array_equal(served.checker.risk(states[:, ::-1]), expected)
    two, three = (served.call(Risk, "risk", names=served.names, positions=states[:n].ravel().tolist()) for n in (2, 3))
    assert (two.safe, two.risk, two.max_risk) == (True, expected[:2].max(), MAX_RISK)
    assert not three.safe and three.reason.startswith("state 2") and list(three.verdicts) == [1, 0, 0]
    refused = served.call(Risk, "risk", names=["elbow"], positions=[0.0])
    assert (refused.safe, refused.risk, list(refused.risks)) == (False, 1.0, [])


def test_motions_are_judged_with_max_risk(served, states, cell_model):
    for rows, accepted in (([states[1], states[1] + 1e-4], True), (states[1:3], False)):
        points = [JointTrajectoryPoint(positions=row.tolist()) for row in rows]
        checked = served.client.check_trajectory(JointTrajectory(joint_names=served.names, points=points))
        assert (checked.safe, checked.waypoint) == (accepted, -1 if accepted else 0) and checked.verdict != Verdict.SAFE
        motion = served.call(Risk, "risk", names=served.names, positions=np.ravel(rows).tolist(), motion=True)
        assert (motion.safe, motion.risk) == (accepted, check_motion(cell_model, rows, max_risk=MAX_RISK).risk)


def test_the_markers_lie_on_the_swept_volume(served, cell_model):
    arrays = served.listen(MarkerArray, "safety_node/markers", LATCHED)
    served.wait_until(lambda: arrays)
    (swept,) = [marker for marker in arrays[-1].markers if marker.ns.endswith("/swept")]
    assert swept.header.frame_id == "panda_link0" and 1000 < len(swept.points) <= 15_000
    assert (cell_model.surroundings.swept.grid().at([[p.x, p.y, p.z] for p in swept.points]) <= 0).all()
    assert sum(marker.ns == "demonstrations" for marker in arrays[-1].markers) == 8


def test_a_take_of_free_space_is_added_with_no_gap_in_the_answers(served, cell, cell_model):
    motion = cell.fresh[: len(cell.fresh) // 4, :-1]
    motion = motion[:: max(1, len(motion) // 100)]
    new = motion[cell_model.classify(motion) == Verdict.UNSURE][-1]
    old, verdicts = cell_model.problem.demonstrations[0].states[0], served.listen(StateVerdict, "state_verdict")
    robot = served.publisher(JointState, "joint_states")
    served.connect_recorder(served.out, robot, JointState(name=served.names, position=motion[0].tolist()))

    def publish(row):
        message = JointState(name=served.names, position=row.tolist())
        message.header.stamp = served.node.get_clock().now().to_msg()
        robot.publish(message)

    assert served.trigger("start_free_space").success
    for row in motion:
        publish(row)
        time.sleep(0.005)
    response = served.trigger("stop")
    assert response.success and "take_0001.free.csv" in response.message

    def grown():
        assert served.client.is_safe(served.names, old) and served.checker.is_safe(old[::-1])
        return served.checker.classify([new[::-1]])[0] == Verdict.SAFE

    served.wait_until(grown, "the larger model")
    served.wait_until(lambda: publish(new) or verdicts[-1].verdict == Verdict.SAFE, "the monitor")
    served.wait_until(lambda: load_model(served.saved).problem.demonstrations[-1].free_space, "the saved model")
    assert served.trigger("discard").success
    assert served.client.check_state(served.names, new).verdict == Verdict.UNSURE


def test_a_model_of_ten_megabytes_reaches_a_late_client(graph, square):
    message = to_message(load_model(square.model(4)))
    message.json += " " * 10_000_000
    graph.start_node("safety_node")
    status = graph.node.create_publisher(LearnerStatus, "learned_model/status", LATCHED)
    status.publish(LearnerStatus(model_id=model_id(message)))
    graph.node.create_publisher(Model, "learned_model", LATCHED).publish(message)
    graph.wait_until(lambda: graph.ask(x=0, y=3).safe)
    heard = graph.listen(Model, "safety_model", LATCHED)
    assert LocalChecker(graph.node, ["x", "y"]).wait_for_model(90)
    graph.wait_until(lambda: heard and heard[-1].json == message.json)
