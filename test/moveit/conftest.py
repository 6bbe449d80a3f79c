"""A real move_group, started by launch_ros. Skipped unless colcon built this package with MoveIt."""

import os
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from kkt_constraint_learning import Verdict, check_motion, learn
from kkt_constraint_learning.experiments.scenes import arm

PLUGINS = "share/kkt_constraint_learning/moveit_plugins.xml"
# move_group as a robot's own launch file starts it, with further parameters after its own.
PLAIN = """
from launch import LaunchDescription
from launch_ros.actions import Node
from moveit_configs_utils import MoveItConfigsBuilder
from kkt_constraint_learning import with_moveit_plugins

def generate_launch_description():
    own = MoveItConfigsBuilder("arm").to_moveit_configs().to_dict()
    return LaunchDescription([Node(package="moveit_ros_move_group", executable="move_group", output="screen", {})])
"""


@pytest.fixture(scope="session", autouse=True)
def plugins():
    """The text of the plugins' description."""
    files = [Path(prefix, PLUGINS) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    if not (found := [file for file in files if file.is_file()]) or not find_spec("moveit_configs_utils"):
        pytest.skip("the MoveIt plugins are not built")
    return found[0].read_text()


class Bartender:
    urdf = Path(arm.__file__).with_name("iiwa.urdf")

    def __init__(self, folder):
        self.model, self.file = learn(arm.bartender().problem), folder / "bartender.json"
        self.model.save(self.file)
        self.takes = [each.states for each in self.model.problem.demonstrations]
        shown = np.vstack(self.takes)
        states = np.random.default_rng(0).uniform(shown.min(axis=0), shown.max(axis=0), (5000, 7))
        verdicts = self.model.classify(states)
        self.safe, self.unsafe = states[verdicts == Verdict.SAFE], states[verdicts == Verdict.UNSAFE]
        ends = [take[[0, -1]] for take in self.takes]
        self.blocked = [pair for pair in ends if self.model.checker.first_unproved(*pair) is not None]

    def proves(self, rows):
        return check_motion(self.model, rows).verdict == Verdict.SAFE


@pytest.fixture(scope="session")
def bartender(plugins, tmp_path_factory):
    return Bartender(tmp_path_factory.mktemp("bartender"))


@pytest.fixture(scope="session")
def start(plugins, tmp_path_factory):
    from kkt_constraint_learning.experiments.moveit.client import launch_file, launched
    from kkt_constraint_learning.experiments.moveit.package import PACKAGE, write_package

    @contextmanager
    def start(urdf, joints, locked=None, plain="", **arguments):
        """Through our launch file; or, given `plain`, through PLAIN with those further arguments of its Node."""
        prefix = tmp_path_factory.mktemp("prefix")
        write_package(prefix, urdf, joints)
        file = prefix / "plain.launch.py" if plain else launch_file()
        if plain:
            file.write_text(PLAIN.format(plain))
        with launched(file, prefix, joints, locked or {}, moveit_config=PACKAGE, **arguments) as move_group:
            yield move_group

    return start
