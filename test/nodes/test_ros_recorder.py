"""The recorder in its own process, fed what real robots and trackers publish."""

import math
import resource
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped
from kkt_constraint_learning.msg import Take
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, Joy

from kkt_constraint_learning import load_problem
from kkt_constraint_learning.nodes.recorder.take_folder import finished_takes
from kkt_constraint_learning.nodes.runtime import LATCHED

JOINTS = """
system: {states: [lift, reach, grip]}
unknown:
  wall: {type: keep_out, space: [lift, reach], within: {lift: [-9, 9], reach: [-9, 9]}, boxes: 1}
demonstrations: {sampling: recorded, noise: 0.01}
"""
POSES = """
system: {pose: hand}
unknown:
  wall: {type: keep_out, space: {position: hand}, within: {x: [-9, 9], y: [-9, 9], z: [-9, 9]}, boxes: 1}
demonstrations: {sampling: recorded, noise: 0.01}
"""
NAMES = ["lift", "reach", "grip"]
MOTION = np.linspace([0.1, 1.0, 0.5], [1.1, 2.0, 0.6], 30)


def stamp(seconds):
    return Time(sec=int(seconds), nanosec=round(seconds % 1 * 1e9) % 10**9)


def joint_state(names, positions, seconds):
    message = JointState(name=list(names), position=[float(value) for value in positions])
    message.header.stamp = stamp(seconds)
    return message


def messages(stamps=None, motion=MOTION):
    stamps = 250 + 0.01 * np.arange(len(motion)) if stamps is None else stamps
    return [joint_state(NAMES, row, seconds) for row, seconds in zip(motion, stamps, strict=True)]


class Recorder:
    def __init__(self, graph, folder, problem=JOINTS, first=(), **parameters):
        self.graph, self.problem, self.out = graph, folder / "problem.yaml", folder / "takes"
        self.problem.write_text(problem)
        self.process = graph.kkt("record", self.problem, "--out", self.out, **parameters)
        self.publisher = self.connect(*first)

    def connect(self, message=None, topic="joint_states", qos=2000):
        message = message or messages()[0]
        publisher = self.graph.publisher(type(message), topic, qos)
        self.graph.connect_recorder(self.out, publisher, message)
        return publisher

    def send(self, batch, publisher=None):
        for message in batch:
            (publisher or self.publisher).publish(message)
            time.sleep(0.002)

    def record(self, batch, publisher=None):
        assert self.graph.trigger("start").success
        self.send(batch, publisher)
        return self.graph.trigger("stop")

    def read(self, path=None):
        return load_problem(self.problem, [path or finished_takes(self.out)[-1]]).demonstrations[0]

    def refused(self, batch):
        before = sorted(self.out.glob("*.csv"))
        response = self.record(batch)
        assert not response.success
        assert sorted(self.out.glob("*.csv")) == before
        return response.message


@pytest.fixture(scope="module")
def recorder(shared_graph, tmp_path_factory):
    return Recorder(shared_graph, tmp_path_factory.mktemp("joints"), discard_button=2)


def test_a_take_holds_exactly_what_came_between_start_and_stop(recorder):
    recorder.send(messages(motion=MOTION + 5))
    time.sleep(0.2)
    response = recorder.record(messages())
    assert response.success, response.message
    take = recorder.read()
    assert np.array_equal(take.states, MOTION)
    assert take.times == pytest.approx(0.01 * np.arange(len(MOTION)), abs=1e-6)
    announced = recorder.graph.listen(Take, "take", LATCHED)  # a late listener hears it too
    recorder.graph.wait_until(lambda: announced)
    assert (Path(announced[0].path), announced[0].samples) == (finished_takes(recorder.out)[-1], len(MOTION))


def test_a_best_effort_publisher_with_shuffled_and_extra_joints(recorder):
    publisher = recorder.connect(qos=qos_profile_sensor_data)
    random, batch = np.random.default_rng(0), []
    for step, row in enumerate(MOTION):
        order = random.permutation(4)
        batch.append(joint_state(np.array([*NAMES, "wheel"])[order].tolist(), np.append(row, 7)[order], 9 + step / 100))
        batch[-1].velocity = [math.nan] * 4
    assert recorder.record(batch, publisher).success
    assert np.array_equal(recorder.read().states, MOTION)


def test_partial_states_are_merged(recorder):
    batch = []
    for step, row in enumerate(MOTION):
        batch += [joint_state(NAMES[:2], row[:2], 9 + step / 100), joint_state(NAMES[2:], row[2:], 9 + step / 100)]
    assert recorder.record(batch).success
    assert np.array_equal(recorder.read().states, MOTION)


def test_zero_stamps_give_way_to_receive_time(recorder):
    response = recorder.record(messages(np.zeros(len(MOTION))))
    assert response.success and "receive time" in response.message
    assert np.array_equal(recorder.read().states, MOTION)


def test_jitter_is_sorted(recorder):
    batch = messages()
    batch[10], batch[11] = batch[11], batch[10]
    assert recorder.record(batch).success
    assert np.array_equal(recorder.read().states, MOTION)


def test_bad_takes_are_refused_with_their_cause(recorder):
    assert "no samples" in recorder.refused([])
    assert "grip" in recorder.refused([joint_state(NAMES[:2], row[:2], 1) for row in MOTION])
    assert "3 names and 2 positions" in recorder.refused([*messages()[:5], joint_state(NAMES, [1, 2], 251)])
    zeros = joint_state(NAMES, [0, 0, 0], 250)
    assert "second publisher" in recorder.refused([each for message in messages() for each in (message, zeros)])
    assert "reset" in recorder.refused(messages(np.r_[250 + np.arange(15) / 100, 1 + np.arange(15) / 100]))
    assert "move" in recorder.refused(messages(motion=np.tile(MOTION[0], (30, 1))))
    assert len(list((recorder.out / "refused").iterdir())) >= 4  # their rows are kept
    assert recorder.record(messages()).success


def test_a_joint_that_falls_silent_is_named(recorder):
    assert recorder.graph.trigger("start").success
    recorder.send(messages()[:5])
    time.sleep(0.7)
    recorder.send([joint_state(NAMES[:2], row[:2], 251) for row in MOTION[5:]])
    response = recorder.graph.trigger("stop")
    assert not response.success and "grip went stale" in response.message


def test_calls_out_of_turn_change_nothing(recorder):
    assert not recorder.graph.trigger("stop").success
    assert recorder.graph.trigger("start").success
    recorder.send(messages()[:15])
    assert not recorder.graph.trigger("start").success
    recorder.send(messages()[15:])
    assert recorder.graph.trigger("stop").success
    assert np.array_equal(recorder.read().states, MOTION)


def test_discard_sets_the_last_take_aside_and_its_number_is_not_reused(recorder):
    assert recorder.record(messages()).success
    last = finished_takes(recorder.out)[-1]
    text = last.read_text()
    assert recorder.graph.trigger("discard").success
    assert (recorder.out / "discarded" / last.name).read_text() == text
    assert recorder.record(messages()).success
    assert not last.exists()


def test_discarding_after_a_refused_take_spares_the_good_one_before_it(recorder):
    assert recorder.record(messages()).success
    takes = finished_takes(recorder.out)
    recorder.refused([])
    assert not recorder.graph.trigger("discard").success
    assert finished_takes(recorder.out) == takes


def test_buttons_start_stop_and_discard(recorder):
    graph, takes = recorder.graph, finished_takes(recorder.out)
    joy = graph.publisher(Joy, "joy")

    def press(buttons):
        recorder.send([Joy(buttons=buttons)] * 4 + [Joy(buttons=[0, 0, 0]), Joy()], joy)  # held for a while

    # Held, which counts as one press, until the recorder has found the controller.
    graph.wait_until(lambda: joy.publish(Joy(buttons=[1, 0, 0])) or list(recorder.out.glob(".take_*")))
    press([1, 0, 0])
    recorder.send(messages())
    press([1, 0, 0])
    graph.wait_until(lambda: finished_takes(recorder.out) != takes)
    assert np.array_equal(recorder.read().states, MOTION)
    press([0, 0, 1])
    graph.wait_until(lambda: finished_takes(recorder.out) == takes)


def test_thousands_of_messages_at_a_kilohertz_all_arrive(recorder):
    motion = np.linspace(MOTION[0], MOTION[-1], 3000)
    batch = messages(250 + np.arange(len(motion)) / 1000, motion)
    assert recorder.graph.trigger("start").success
    for step, message in enumerate(batch):
        recorder.publisher.publish(message)
        if step % 10 == 0:
            time.sleep(0.009)
    assert recorder.graph.trigger("stop").success
    assert np.array_equal(recorder.read().states, motion)


def test_a_second_recorder_on_the_folder_is_refused(recorder, graph, capfd):
    assert graph.kkt("record", recorder.problem, "--out", recorder.out).wait(60) == 2
    assert "another recorder" in capfd.readouterr().err


def test_a_full_disk_interrupts_the_take_and_loses_no_other(graph, tmp_path):
    recorder = Recorder(graph, tmp_path)
    assert recorder.record(messages()).success
    resource.prlimit(recorder.process.pid, resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
    response = recorder.record(messages())
    assert not response.success and "interrupted" in response.message
    resource.prlimit(recorder.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert np.array_equal(recorder.read().states, MOTION)
    rows = np.loadtxt(recorder.out / "take_0002.interrupted.csv", delimiter=",", skiprows=1)[:, 2:]
    assert len(rows) > 5 and np.array_equal(rows, MOTION[: len(rows)])
    assert recorder.record(messages()).success


def test_a_paused_simulator_makes_no_joint_stale_and_an_overlong_take_ends(graph, tmp_path):
    recorder = Recorder(graph, tmp_path, use_sim_time=True, max_duration=3)
    clock = graph.publisher(Clock, "/clock")
    heard = graph.listen(DiagnosticArray, "/diagnostics")
    graph.wait_until(lambda: clock.publish(Clock(clock=stamp(250))) or any(m.header.stamp.sec == 250 for m in heard[:]))
    assert graph.trigger("start").success
    recorder.send(messages()[:15])
    time.sleep(0.7)
    recorder.send([joint_state(NAMES[:2], MOTION[15, :2], 250.15), *messages()[15:]])
    response = graph.trigger("stop")
    assert response.success, response.message
    assert np.array_equal(recorder.read().states, MOTION)

    assert graph.trigger("start").success
    recorder.send(messages())
    graph.wait_until((recorder.out / "take_0002.interrupted.csv").exists)
    assert "max_duration" in graph.trigger("stop").message


def test_poses_with_drop_outs(graph, tmp_path):
    recorder = Recorder(graph, tmp_path, POSES, first=(PoseStamped(), "pose"))
    path = np.linspace([0.5, 0.2, 1.0], [0.9, 0.4, 1.1], 120)

    def poses(lost=(), frame="world"):
        batch = [PoseStamped() for _ in path]
        for step, message in enumerate(batch):
            message.header.stamp, message.header.frame_id = stamp(9 + step / 100), frame
            if step not in lost:
                message.pose.position.x, message.pose.position.y, message.pose.position.z = path[step].tolist()
                message.pose.orientation.z, message.pose.orientation.w = math.sin(0.15), math.cos(0.15)
        return batch

    response = recorder.record(poses(lost=range(50, 54)))
    assert response.success and "bridge" in response.message
    states = recorder.read().states
    assert states[:, 0].min() == pytest.approx(0.5) and states[:, 5] == pytest.approx(0.3)
    assert "drop" in recorder.refused(poses(lost=range(30, 100)))
    assert "frame" in recorder.refused(poses()[:60] + poses(frame="other")[60:])
    assert "'world'" in recorder.refused(poses(frame="other"))  # the frame of the take before


def test_a_pose_is_taken_from_tf(graph, tmp_path):
    tf = pytest.importorskip("tf2_msgs.msg").TFMessage

    def message(step, children=("headset", "controller")):
        transforms = [TransformStamped(child_frame_id=child) for child in children]
        for each in transforms:
            each.header.stamp, each.header.frame_id = stamp(9 + step / 100), "vr"
            each.transform.translation.x = step / 200 if each.child_frame_id == "controller" else 3.0
        return tf(transforms=transforms)

    recorder = Recorder(graph, tmp_path, POSES, first=(message(0), "/tf"), tf_frame="controller")
    assert recorder.record([each for step in range(40) for each in (message(step), message(step, ["arm"]))]).success
    take = recorder.read()
    assert take.frame == "vr" and take.states[:, 0] == pytest.approx(np.arange(40) / 200)
    assert "one of: arm" in recorder.refused([message(step, ["arm"]) for step in range(5)])


def test_a_second_publisher_that_holds_a_pose_refuses_the_take(recorder):
    batch = messages()
    for at in (25, 15, 5):
        batch.insert(at, joint_state(NAMES, [2, -1, 0.3], 250 + at / 100))
    assert "second publisher" in recorder.refused(batch)


def test_free_space_needs_surroundings(recorder):
    response = recorder.graph.trigger("start_free_space")
    assert not response.success and "surroundings" in response.message


def test_lost_waypoints_refuse_the_take_and_units_are_pointed_out(graph, tmp_path):
    problem = JOINTS.replace("lift, reach, grip", "x, y").replace("lift", "x").replace("reach", "y")
    problem = problem.replace("recorded", "waypoints, units: {length: cm}")
    batch = [joint_state("xy", [step / 100, 1], 9 + step / 1000) for step in range(8000)]
    recorder = Recorder(graph, tmp_path, problem, first=(batch[0], "joint_states", qos_profile_sensor_data))
    assert "read in cm" in recorder.record(batch[:20]).message

    assert graph.trigger("start").success
    recorder.send(batch[:10])
    recorder.process.send_signal(signal.SIGSTOP)
    for message in batch[10:-200]:  # more than any queue on the way holds
        recorder.publisher.publish(message)
    recorder.process.send_signal(signal.SIGCONT)
    recorder.send(batch[-200:])
    response = graph.trigger("stop")
    assert not response.success and "messages were lost" in response.message
