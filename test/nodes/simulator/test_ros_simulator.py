import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("mujoco")

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt32
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from kkt_constraint_learning import Verdict, load_model
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments.cells.cell import furnish
from kkt_constraint_learning.experiments.simulator.trajectories import timed
from kkt_constraint_learning.nodes.runtime import LATCHED
from kkt_constraint_learning.nodes.simulator.messages import trajectory_message

pytestmark = pytest.mark.usefixtures("example_robots")


def test_the_arm_refuses_bad_commands_and_reports_a_crash(graph):
    states, statuses = graph.listen(JointState, "joint_states"), graph.statuses("simulated_arm")
    contacts, counts = graph.listen(MarkerArray, "contacts", 1000), graph.listen(UInt32, "contact_count", LATCHED)
    furniture = graph.listen(MarkerArray, "furniture", LATCHED)
    graph.start_node("simulator.simulated_arm", speed=4)
    commands, hand = (
        graph.publisher(JointTrajectory, "joint_trajectory"),
        graph.publisher(PoseStamped, "controller_pose"),
    )
    graph.wait_until(lambda: states and counts and furniture)
    start, tasks = np.array(states[-1].position[:7]), furnish(0, "panda", "cartons")

    def refused(publisher, message, words):
        graph.wait_until(lambda: publisher.publish(message) or any(words in each.message for each in statuses), words)

    refused(commands, trajectory_message(["elbow"], timed(np.array([[0.0], [1.0]]))), "name each of panda_joint1")
    pose = PoseStamped()
    pose.pose.position.x = float("nan")
    refused(hand, pose, "unit quaternion")
    pose.header.frame_id = "headset"
    refused(hand, pose, "send it in 'panda_link0'")
    assert states[-1].position[:7] == pytest.approx(start, abs=1e-4) and counts[-1].data == 0

    crash = trajectory_message(tasks.world.arm.names, timed(tasks.draw(True, start)))
    commands.publish(crash)
    graph.wait_until(lambda: contacts and counts[-1].data, "a contact")
    marker = contacts[0].markers[1]
    link, thing = marker.ns.split("/")
    index = [each.ns for each in furniture[0].markers].index(thing)
    point = np.array([marker.pose.position.x, marker.pose.position.y, marker.pose.position.z])
    assert link in tasks.world.arm.links and abs(tasks.world.distance(np.array(index + 1), point)) < 0.005


def test_one_command_records_learns_and_carries_out_a_plan(graph, tmp_path):
    statuses, takes, model = graph.statuses("scripted_operator"), tmp_path / "takes", tmp_path / "model.json"
    words = ["launch", "--mujoco", "--max-risk", 0.999, "--out", takes, "--model", model]
    launch = graph.kkt(*words, demonstrations=1, plans=1, speed=4)
    for said in ("demonstrated take 1 of 1", "carried out 1 of 1 new tasks"):
        graph.wait_until(lambda said=said: launch.poll() or any(said in each.message for each in statuses), said)
        assert launch.poll() is None
    # One take shows little, so the plan may touch something; its recording is then set aside.
    paths = takes / "take_0001.csv", next(takes.rglob("take_0002*"))
    shown, done = (np.loadtxt(path, delimiter=",", skiprows=1) for path in paths)
    world = furnish(0, "panda", "cartons").world
    assert abs(shown[-1, 2] - shown[0, 2]) > 0.5 and world.clearance(shown[:, 2:9]).min() > 0
    # While the hand is held still, the elbow goes on settling.
    left, resumed = world.arm.hand(np.array([shown[-1, 2:9], done[0, 2:9]]))[0]
    assert resumed == pytest.approx(left, abs=0.02) and np.ptp(done[:, 2:9], axis=0).max() > 0.05
    if any("contacts: 0" in each.message for each in statuses):
        assert paths[1] == takes / "take_0002.free.csv" and world.clearance(done[:, 2:9]).min() > -0.001
    else:
        assert paths[1].parent.name == "discarded"
    assert (load_model(model).classify(shown[:, 2:9]) == Verdict.SAFE).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--mujoco --robot pandas", "panda, ur5, xarm7"),
        ("--mujoco --furniture sofa", "cartons, shelves"),
        ("--mujoco --seed 1.5", "whole number"),
        ("--mujoco --max-risk nan", "below 1"),
        ("--mujoco problem.yaml", "leave out PROBLEM"),
        ("--simulate --viewer", "add --mujoco"),
    ],
)
def test_bad_options_get_one_message(words, message, capsys):
    assert main(["launch", *words.split()]) == 2
    assert message in capsys.readouterr().err
