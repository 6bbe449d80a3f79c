"""The launch files, started as `ros2 launch` starts them. Needs launch_ros, which pip cannot bring."""

import os
import signal
import sys
from pathlib import Path

import pytest

from kkt_constraint_learning.nodes import processes
from kkt_constraint_learning.nodes.client import SafetyClient

pytest.importorskip("launch_ros")

XY, BELOW = ["x", "y"], [0.0, -3.0]
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource

arguments = [word.split(":=", 1) for word in sys.argv[2:]]
service = LaunchService(noninteractive=True)
include = IncludeLaunchDescription(AnyLaunchDescriptionSource(sys.argv[1]), launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


@pytest.mark.parametrize("name", ["safety", "pipeline", "simulation"])
def test_it_serves_restarts_a_killed_node_and_stops(graph, square, tmp_path, monkeypatch, capfd, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    given = {"model": square.model(4)} if name == "safety" else {"problem": square.problem, "out": "takes: #1"}
    words = [f"{key}:={value}" for key, value in {**given, "namespace": graph.namespace}.items()]
    file = Path(__file__).parents[2] / "launch" / f"{name}.launch.py"
    client = SafetyClient(graph.node, timeout=0.5)
    with processes.child_process([sys.executable, "-c", LAUNCH, str(file), *words]) as launch:
        try:
            graph.wait_until(lambda: launch.poll() is not None or client.is_safe(XY, BELOW), "a model")
            assert launch.poll() is None
            children = [
                pid
                for task in Path(f"/proc/{launch.pid}/task").iterdir()
                for pid in (task / "children").read_text().split()
            ]
            (victim,) = [pid for pid in children if "safety_node" in Path(f"/proc/{pid}/cmdline").read_text()]
            os.kill(int(victim), signal.SIGKILL)
            graph.wait_until(lambda: not Path(f"/proc/{victim}").exists())
            graph.wait_until(lambda: client.is_safe(XY, BELOW), "the restarted safety node")
        finally:
            launch.send_signal(signal.SIGINT)
            status = launch.wait(60)
    assert status == 0 and "Traceback" not in "".join(capfd.readouterr())
    assert name == "safety" or (tmp_path / "takes: #1").is_dir()
