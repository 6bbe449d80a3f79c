"""A robot's own move_group with the plugins added, and the bridge, which reports if it is not obeying the model."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from moveit_configs_utils import MoveItConfigsBuilder
from moveit_configs_utils.launches import generate_move_group_launch

from kkt_constraint_learning import with_moveit_plugins
from kkt_constraint_learning.nodes.environment import PACKAGE
from kkt_constraint_learning.nodes.pipeline import safety
from launch import LaunchDescription

ARGUMENTS = {
    "moveit_config": (None, "The robot's MoveIt configuration package, such as panda_moveit_config."),
    "model": ("", "Model file to start a safety node on. Empty: follow a safety node that is started elsewhere."),
    "max_risk": ("0", "The highest risk of touching the surroundings to accept, from 0 to 1."),
}


def actions(context):
    package, model, max_risk = (LaunchConfiguration(name).perform(context) for name in ARGUMENTS)
    config = MoveItConfigsBuilder(package.removesuffix("_moveit_config"), package_name=package).to_moveit_configs()
    config.planning_pipelines = with_moveit_plugins(config.to_dict(), float(max_risk))
    nodes = [Node(package=PACKAGE, executable="moveit_bridge", output="screen")]
    if model:
        path = ParameterValue(safety(model)[0].parameters["model"], value_type=str)
        parameters = {"model": path, "max_risk": float(max_risk)}
        nodes.append(Node(package=PACKAGE, executable="safety_node", parameters=[parameters], output="screen"))
    return [*generate_move_group_launch(config).entities, *nodes]


def generate_launch_description():
    declared = [DeclareLaunchArgument(name, default_value=d, description=text) for name, (d, text) in ARGUMENTS.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=actions)])
