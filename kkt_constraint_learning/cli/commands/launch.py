"""Run the recorder, the learner and the safety node, as the launch files do.

With --simulate a fourth node replays the problem's demonstrations onto the topics, so no robot is needed.
With --mujoco a scripted operator teaches a simulated arm, which then carries out new plans.
"""

import argparse

from ...errors import InputError

_CELL_OPTIONS = ("robot", "furniture", "seed", "max_risk", "viewer")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", nargs="?", default="", metavar="PROBLEM", help="with --simulate: a built-in scene")
    parser.add_argument("--simulate", action="store_true", help="replay the demonstrations; files go to a temp folder")
    parser.add_argument("--out", default="", metavar="DIR", help="the folder of takes (default: takes)")
    parser.add_argument("--model", default="", help="where the model is saved and resumed from (default: model.json)")
    parser.add_argument("--namespace", default="", help="of the nodes and their topics")
    parser.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    parser.add_argument("--moveit", action="store_true", help="also keep MoveIt's planning scene in step")
    parser.add_argument("--config", metavar="FILE", help="a ROS parameter file, in place of config/nodes.yaml")
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="remappings, for every node")
    cell = parser.add_argument_group("the MuJoCo simulator")
    cell.add_argument("--mujoco", action="store_true", help="run a real arm among furniture; files go to a temp folder")
    cell.add_argument("--robot", help="panda (the default), ur5 or xarm7")
    cell.add_argument("--furniture", help="cartons (the default), shelves, poles, bin or wall")
    cell.add_argument("--seed", metavar="N", help="chooses the furniture's sizes and places (default: 0)")
    cell.add_argument("--max-risk", metavar="R", help="of a plan that is carried out (default: 0.01)")
    cell.add_argument("--viewer", action="store_const", const="true", help="open MuJoCo's window")


def run(arguments: argparse.Namespace) -> int:
    from ...nodes.environment import require_ros
    from ...nodes.pipeline import bridge, default_config, pipeline, simulation, simulation_namespace
    from ...nodes.supervisor import supervise
    from ...problem.loading import load_problem
    from ...yaml_files import load_yaml

    cell = {name: value for name in _CELL_OPTIONS if (value := getattr(arguments, name)) is not None}
    if cell and not arguments.mujoco:
        raise InputError(f"--{next(iter(cell)).replace('_', '-')} is for the simulator; add --mujoco")
    if arguments.mujoco and (arguments.problem or arguments.simulate):
        raise InputError("--mujoco writes its own problem; leave out PROBLEM and --simulate")
    if not (arguments.problem or arguments.simulate or arguments.mujoco):
        raise InputError("name a PROBLEM file, or add --simulate or --mujoco to try it with no robot")
    require_ros()
    # Checked here, so that a mistake gives one message and not one from each node.
    config = arguments.config or default_config()
    load_yaml(config)
    if arguments.problem:
        load_problem(arguments.problem, demonstrations=[])
    if arguments.mujoco:
        from ...nodes.simulator.members import mujoco_simulation

        members = mujoco_simulation(**cell, out=arguments.out, model=arguments.model)
    else:
        members = (simulation if arguments.simulate else pipeline)(arguments.problem, arguments.out, arguments.model)
    ros_args = ["--params-file", str(config)]
    namespace = arguments.namespace
    if (arguments.simulate or arguments.mujoco) and not any("__ns:=" in word for word in arguments.ros_args):
        namespace = simulation_namespace(namespace)
    if namespace:
        ros_args += ["-r", f"__ns:=/{namespace.strip('/')}"]
    if arguments.use_sim_time:
        ros_args += ["-p", "use_sim_time:=true"]
    return supervise(members + bridge(arguments.moveit), [*ros_args, *arguments.ros_args])
