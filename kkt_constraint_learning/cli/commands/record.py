"""Run the recorder node, which saves demonstrations from ROS topics.

Call /demo_recorder/start and /demo_recorder/stop, or press the controller's button. Each take is one CSV.
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="the problem file, which names the states to record")
    parser.add_argument("--out", metavar="DIR", help="the folder of takes (default: takes)")
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="remappings and parameters")


def run(arguments: argparse.Namespace) -> int:
    from ...nodes.environment import require_ros

    require_ros()
    from ...nodes.recorder.node import DemoRecorder
    from ...nodes.runtime import run_node

    given = {name: value for name in ("problem", "out") if (value := getattr(arguments, name))}
    return run_node(lambda: DemoRecorder(given), ["--ros-args", *arguments.ros_args])
