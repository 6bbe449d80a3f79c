"""Run the safety node, which answers /is_safe."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="the file to serve (default: a learner's models)")
    parser.add_argument("--monitor", action="store_true", help="also publish the verdict of the live /joint_states")
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="remappings and parameters")


def run(arguments: argparse.Namespace) -> int:
    from ...nodes.environment import require_ros

    require_ros()
    from ...nodes.runtime import run_node
    from ...nodes.safety.node import SafetyNode

    given = {name: value for name in ("model", "monitor") if (value := getattr(arguments, name))}
    return run_node(lambda: SafetyNode(given), ["--ros-args", *arguments.ros_args])
