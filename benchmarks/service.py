"""The safety node beside an empty rclpy service, under load with models being swapped, and the recorder at 1 kHz.

    python benchmarks/service.py [MODEL ...] [--requests N]

With no MODEL, two models of the built-in arm scene are learned. All traffic stays on loopback.
"""

import argparse
import itertools
import multiprocessing
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from kkt_constraint_learning import Verdict, load_model
from kkt_constraint_learning.nodes.environment import private_domain, require_ros, stay_on_loopback
from kkt_constraint_learning.nodes.processes import child_process

require_ros()

import rclpy  # noqa: E402
from kkt_constraint_learning.msg import Model  # noqa: E402
from kkt_constraint_learning.srv import IsSafe  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402
from sensor_msgs.msg import JointState  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from kkt_constraint_learning.nodes.client import LocalChecker, SafetyClient  # noqa: E402
from kkt_constraint_learning.nodes.direct import BlockingClient  # noqa: E402
from kkt_constraint_learning.nodes.model_topic import to_message  # noqa: E402
from kkt_constraint_learning.nodes.runtime import LATCHED  # noqa: E402

KKT = [sys.executable, "-m", "kkt_constraint_learning"]
CLIENTS = 4
LOAD_SECONDS = 300  # every request loop gives up after this
RECORD_SECONDS = 20
EMPTY_SERVICE = """
import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from kkt_constraint_learning.srv import IsSafe
rclpy.init()
node = rclpy.create_node("empty")
node.create_service(IsSafe, "empty", lambda request, response: response)
executor = SingleThreadedExecutor()
executor.add_node(node)
try:
    executor.spin()
except ExternalShutdownException:
    pass
"""


def row(job, measured, baseline="", target=""):
    print(f"| {job} | {measured} | {baseline} | {target} |", flush=True)


def megabytes(process, field="VmRSS"):
    return int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def states_near(model, count):
    visited = np.vstack([each.states for each in model.problem.demonstrations])
    random = np.random.default_rng(0)
    return random.choice(visited, count) + random.normal(size=(count, len(model.states))) * 0.15 * visited.std(axis=0)


def latency(node, model):
    """Both through rclpy's own client, turn about, so that both meet the same load on the machine."""
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    clients = [node.create_client(IsSafe, name) for name in ("is_safe", "empty")]
    if not all(client.wait_for_service(60) for client in clients):
        sys.exit("the services did not start")
    states = states_near(model, 20_000)
    verdicts = model.classify(states)
    for verdict in (Verdict.SAFE, Verdict.UNSAFE, Verdict.UNSURE):
        seconds = [[], []]
        for state in itertools.islice(itertools.cycle(states[verdicts == verdict]), 1500):
            request = IsSafe.Request(state=JointState(name=list(model.states), position=state.tolist()))
            for client, times in zip(clients, seconds, strict=True):
                start = time.perf_counter()
                future = client.call_async(request)
                # Jazzy's `spin_until_future_complete` slows down with every call.
                while not future.done() and time.perf_counter() < start + 10:
                    executor.spin_once(timeout_sec=1)
                times.append(time.perf_counter() - start)
                if not future.done():
                    sys.exit(f"{client.srv_name} did not answer")
        if seconds[0]:
            ours, empty = np.median(seconds, axis=1) * 1e6
            row(
                f"`/is_safe`, {verdict} states, median",
                f"{ours:.0f} us, {ours / empty:.2f}x",
                f"{empty:.0f} us",
                "1.3x",
            )
    executor.remove_node(node)
    client, checker = SafetyClient(node, timeout=10), LocalChecker(node, model.states)
    checker.wait_for_model(60)
    for job, ask, inputs in [
        ("`SafetyClient.is_safe`", lambda state: client.is_safe(model.states, state), states[:2000]),
        (
            "`SafetyClient.classify`, 1,000 states",
            lambda batch: client.classify(model.states, batch),
            [states[:1000]] * 50,
        ),
        ("`LocalChecker.is_safe`", checker.is_safe, states),
    ]:
        start = time.perf_counter()
        for each in inputs:
            ask(each)
        row(f"{job}, mean", f"{(time.perf_counter() - start) / len(inputs) * 1e6:.1f} us")


def ask_many(number, paths, count):
    """One client's share. Returns how many it sent, how many were dropped, and how many answers no model would give."""
    models = [load_model(path) for path in paths]
    states = states_near(models[0], 1000)
    allowed = np.array([model.classify(states) for model in models]).T.tolist()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    client = BlockingClient(rclpy.create_node(f"client_{number}"), IsSafe, "is_safe")
    client.wait_for_service(60)
    requests = [IsSafe.Request(state=JointState(name=list(models[0].states), position=s.tolist())) for s in states]
    sent, dropped, wrong, deadline = 0, 0, 0, time.monotonic() + LOAD_SECONDS
    for turn in range(count):
        if time.monotonic() > deadline:
            break
        response = client.call(requests[turn % len(states)], timeout=10)
        sent += 1
        dropped += response is None
        wrong += response is not None and response.verdict not in allowed[turn % len(states)]
    rclpy.shutdown()
    return sent, dropped, wrong


def load(node, server, paths, requests):
    messages = itertools.cycle([to_message(load_model(path)) for path in paths])
    publisher, memory = node.create_publisher(Model, "learned_model", LATCHED), []
    start, share = time.monotonic(), requests // CLIENTS
    with multiprocessing.get_context("spawn").Pool(CLIENTS) as pool:
        work = pool.starmap_async(ask_many, [(number, paths, share) for number in range(CLIENTS)])
        while not work.ready() and time.monotonic() < start + LOAD_SECONDS + 90:
            publisher.publish(next(messages))
            work.wait(0.5)
            memory.append(megabytes(server))
        sent, dropped, wrong = np.sum(work.get(0), axis=0)
    job = f"{sent:,} requests from {CLIENTS} processes, {len(memory)} swaps"
    row(
        job,
        f"{dropped} dropped, {wrong} wrong, {time.monotonic() - start:.0f} s",
        "",
        "none dropped",
    )
    row(
        "the node's memory at the end",
        f"{memory[-1]:.1f} MB",
        f"{memory[len(memory) // 4]:.1f} MB a quarter in",
        "flat",
    )


def handover(path):
    """How long a LocalChecker takes to get a model, to see it withdrawn, and to notice that the node was killed."""
    node, model = rclpy.create_node("handover", namespace="handover"), load_model(path)
    publisher, checker = node.create_publisher(Model, "learned_model", LATCHED), LocalChecker(node, model.states)
    message = to_message(model)

    def seconds(action, has_model):
        start = time.monotonic()
        action()
        while (checker.model is not None) != has_model:
            if time.monotonic() > start + 60:
                sys.exit(f"LocalChecker did not follow: {checker.reason}")
            time.sleep(0.002)
        return time.monotonic() - start

    with child_process([*KKT, "serve", "--ros-args", "--log-level", "error", "-r", "__ns:=/handover"]) as server:
        SafetyClient(node).wait_for_service(60)
        arrival = seconds(lambda: publisher.publish(message), True)
        withdrawal = seconds(lambda: publisher.publish(Model()), False)
        seconds(lambda: publisher.publish(message), True)
        death = seconds(server.kill, False)
    row(f"a model of {len(message.json) / 1e6:.1f} MB reaches `LocalChecker`", f"{arrival:.2f} s")
    row("its withdrawal does", f"{withdrawal:.2f} s")
    row("`LocalChecker` stops after the node is killed", f"{death:.2f} s", "", "2 s")


def recording(node, folder):
    names = [f"joint_{number}" for number in range(7)]
    problem = folder / "recorded.yaml"
    problem.write_text(
        f"system: {{states: {names}}}\ndemonstrations: {{sampling: recorded}}\n"
        "unknown: {limit: {type: keep_in, space: [joint_0], within: {joint_0: [-9, 9]}}}\n"
    )
    publisher = node.create_publisher(JointState, "joint_states", rclpy.qos.qos_profile_sensor_data)
    start, stop = (BlockingClient(node, Trigger, f"demo_recorder/{name}") for name in ("start", "stop"))
    with child_process([*KKT, "record", problem, "--out", folder, "--ros-args", "--log-level", "warn"]) as recorder:
        stop.wait_for_service(60)
        time.sleep(1)
        start.call(Trigger.Request(), timeout=10)
        began, count, memory = time.monotonic(), RECORD_SECONDS * 1000, []
        for step in range(count):
            time.sleep(max(0, began + step / 1000 - time.monotonic()))
            message = JointState(name=names, position=np.sin(step / 3000 + np.arange(1, 8)).tolist())
            message.header.stamp = node.get_clock().now().to_msg()
            publisher.publish(message)
            if step in (count // 4, count - 1):
                memory.append(megabytes(recorder))
        rate = count / (time.monotonic() - began)
        stop.call(Trigger.Request(), timeout=60)
        peak = megabytes(recorder, "VmHWM")
    saved = len((folder / "take_0001.csv").read_text().splitlines()) - 1
    row(f"recorder, {count:,} best-effort messages at {rate:.0f} Hz", f"{count - saved} lost", "", "keeps up")
    row(
        "its memory at the end",
        f"{memory[1]:.1f} MB, {peak:.0f} MB in the stop",
        f"{memory[0]:.1f} MB a quarter in",
        "flat",
    )


def built_in_models(folder):
    from kkt_constraint_learning import learn
    from kkt_constraint_learning.experiments.scenes.arm import bartender

    problem, paths = bartender().problem, [folder / "all.json", folder / "fewer.json"]
    learn(problem).save(paths[0])
    learn(problem.with_demonstrations(problem.demonstrations[:-1])).save(paths[1])
    return paths


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="models of one system; the first is timed")
    parser.add_argument("--requests", type=int, default=100_000)
    arguments = parser.parse_args()
    stay_on_loopback(private_domain())
    with tempfile.TemporaryDirectory() as folder:
        paths = arguments.models or built_in_models(Path(folder))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node("benchmark")
        print("| job | measured | baseline | target |\n|---|---|---|---|")
        with child_process(
            [*KKT, "serve", paths[0], "--ros-args", "--log-level", "warn", "-p", "follow_learner:=true"]
        ) as server:
            with child_process([sys.executable, "-c", EMPTY_SERVICE]):
                latency(node, load_model(paths[0]))
            load(node, server, paths, arguments.requests)
        handover(paths[0])
        recording(node, Path(folder))
        rclpy.shutdown()


if __name__ == "__main__":
    main()
