"""Turns a pipeline into launch_ros actions, for the files in launch/."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteLocal, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

from .environment import PACKAGE
from .pipeline import Member, bridge, default_config, simulation_namespace

# Humble's launch rejects this limit, and restarts a node for ever.
_RETRIES = {"respawn_max_retries": 10} if "respawn_max_retries" in inspect.signature(ExecuteLocal).parameters else {}


def describe(
    members: Callable[..., list[Member]], arguments: Mapping[str, tuple[str | None, str]], simulated: bool = False
) -> Any:
    """`arguments` maps each argument of `members` to its default (None if it is required) and its description."""

    def nodes(context: Any) -> list[Any]:
        def given(name: str) -> str:
            return str(LaunchConfiguration(name).perform(context))

        shared = {"use_sim_time": given("use_sim_time").lower() == "true"}
        chosen = members(**{name: given(name) for name in arguments}) + bridge(given("moveit").lower() == "true")
        namespace = given("namespace")
        if simulated and context.launch_configurations.get("ros_namespace", "/") == "/":
            namespace = simulation_namespace(namespace)
        return [
            Node(
                package=PACKAGE,
                executable=member.name,
                namespace=namespace or None,
                parameters=[given("config"), _typed(member.parameters | shared)],
                output="screen",
                respawn=member.respawn,
                respawn_delay=1.0,
                **_RETRIES,
            )
            for member in chosen
        ]

    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value=d, description=text) for name, (d, text) in arguments.items()),
            DeclareLaunchArgument(
                "namespace", default_value="", description="Namespace of the nodes and their topics."
            ),
            _switch("use_sim_time", "Follow /clock."),
            _switch("moveit", "Also keep MoveIt's planning scene in step with the model."),
            DeclareLaunchArgument("config", default_value=str(default_config()), description="Parameter file."),
            OpaqueFunction(function=nodes),
        ]
    )


def _switch(name: str, description: str) -> Any:
    choices = ["true", "false", "True", "False"]
    return DeclareLaunchArgument(name, default_value="false", description=description, choices=choices)


def _typed(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Untyped text is read as YAML, which would turn some paths into other things."""
    return {name: ParameterValue(value, value_type=type(value)) for name, value in parameters.items()}
