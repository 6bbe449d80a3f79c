"""The names that programs were offered."""

import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest

import kkt_constraint_learning as package
from kkt_constraint_learning._aliases import ALIASES

OFFERED = """
base.budget.Budget baseline.learning.learn_by_sampling cli.main.main export.collision_scene export.path_constraints
insight.explain.explain insight.suggest.suggest motion.check.check_motion motion.covers.cover
motion.volumes.volume_around paper.growth.first_solution paper.queries.query paper.queries.volume planning.NoPlan
planning.plan planning.use_model report.writing.write_report scenes.arm.bartender scenes.plane.ellipse
scenes.plane.one_box scenes.plane.two_boxes scenes.random_scenes.random_scene scenes.scene.Scene scenes.scoring.score
nodes.client.LocalChecker nodes.client.SafetyClient nodes.pipeline.pipeline nodes.pipeline.safety
nodes.pipeline.simulation nodes.demo_player.main nodes.demo_recorder.main nodes.learner.main nodes.moveit_bridge.main
nodes.safety_node.main
""".split()  # noqa: SIM905


def imported(module):
    if module.startswith("nodes"):
        pytest.importorskip("rclpy")
    return import_module(f"{package.__name__}.{module}")


@pytest.mark.parametrize("path", OFFERED)
def test_an_offered_path_gives_the_one_object(path):
    module, _, name = path.rpartition(".")
    found = getattr(imported(module), name)
    assert found is getattr(sys.modules[found.__module__], name)
    assert found.__module__.split(".")[1] not in ALIASES


@pytest.mark.parametrize("old", [old for old, new in ALIASES.items() if new])
def test_an_alias_is_its_module(old):
    assert imported(old) is imported(ALIASES[old])


def test_a_name_that_never_existed_is_not_found():
    assert find_spec(f"{package.__name__}.motion.nothing") is None
    with pytest.raises(ModuleNotFoundError):
        imported("scenes.nothing")


@pytest.mark.parametrize("name", package.__all__)
def test_each_export_has_a_docstring(name):
    assert getattr(package, name).__doc__


@pytest.mark.parametrize("node", ["demo_player", "demo_recorder", "learner", "moveit_bridge", "safety_node"])
def test_each_node_runs_as_a_module(node):
    pytest.importorskip("rclpy")
    command = [sys.executable, "-m", f"{package.__name__}.nodes.{node}", "--ros-args", "--no-such-flag"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert "--no-such-flag" in done.stderr
