import json
from contextlib import suppress
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pinocchio
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kkt_constraint_learning import InputError, load_problem
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.problem.robot.urdf import _joint_of, load_robot

ARM = """<robot name="arm">
<link name="base"/><link name="upper"/><link name="tip"/>
<joint name="shoulder" type="revolute"><parent link="base"/><child link="upper"/><axis xyz="0 0 1"/>
<limit lower="-3" upper="3" effort="1" velocity="1"/></joint>
<joint name="elbow" type="continuous"><parent link="upper"/><child link="tip"/><origin xyz="0.4 0 0"/></joint>
</robot>"""
XACRO = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
ELBOW = '<origin xyz="0.4 0 0"/>'


@pytest.fixture
def load(tmp_path):
    def load(text, name="arm.urdf", **arguments):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_robot(tmp_path / name, arguments)

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<robot", '<robot xmlns="http://example.org/robots"'),
        ("</robot>", '<gazebo><sensor:camera name="eye"/></gazebo></robot>'),
        ("</robot>", "<gazebo><plugin>$(find gone)/control.yaml ${HOME}</plugin></gazebo></robot>"),
        ("</robot>", "<!-- <xacro:old/> -- ${gone} ---></robot>"),
        ("</robot>", '<material name="black & white"><color rgba="0 0 0 1"/></material></robot>'),
        ("</robot>", '</robot>\n<robot name="second"/>'),
        ("</robot>", '<xacro:include filename="$(find gone)/gazebo.xacro"/></robot>'),
        ("<robot", '<?xml version="1.0" encoding="UTF-16"?><robot'),
        ('<link name="tip"/>', '<link name="tip"><inertial><mass value="heavy"/></inertial></link>'),
        (ELBOW, ELBOW + '<mimic joint="elbow"/>'),
    ],
)
def test_what_urdfdom_loads_gives_the_same_robot(load, old, new):
    text = ARM.replace(old, new)
    assert pinocchio.buildModelFromXML(text).njoints == 3
    robot, plain = load(text), load(ARM)
    assert (robot["joints"], robot["frames"]) == (plain["joints"], plain["frames"])
    assert len(ElementTree.fromstring(robot["urdf"]).findall("link")) == 3


def test_a_joint_that_mimics_nothing_moves_by_itself(load, caplog):
    assert load(ARM.replace(ELBOW, ELBOW + '<mimic joint="gone"/>'))["joints"][1]["driver"] == "elbow"
    assert "elbow mimics 'gone'" in caplog.text


@pytest.mark.parametrize(
    ("kind", "state", "tip"),
    [
        ("planar", {"x": 1, "y": 2, "theta": np.pi / 2}, [1, 2.4, 0]),
        ("floating", {"x": 1, "y": 2, "z": 3, "yaw": np.pi / 2, "pitch": np.pi / 6, "roll": 1}, [1, 2.34641, 2.8]),
    ],
)
def test_a_planar_or_floating_joint_is_a_chain_of_simple_ones(load, tmp_path, kind, state, tip):
    load(ARM.replace("revolute", kind))
    unknown = {"c": {"type": "keep_out", "space": {"position": "tip"}, "within": {axis: [-9, 9] for axis in "xyz"}}}
    problem = problem_from_document({"system": {"urdf": "arm.urdf"}, "unknown": unknown}, tmp_path)
    assert problem.system.states == (*(f"shoulder/{part}" for part in state), "elbow")
    located = problem.unknown["c"].space.locate(problem.system, np.array([[*state.values(), 0]]), np.zeros((0, 0)))
    assert located[0, 0] == pytest.approx(tip, abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<link name="base"/>', "", "the parent of joint shoulder, 'base', is no link"),
        ('<link name="base"/>', '<link name="base"/><link name="base"/>', "two links are named 'base'"),
        ('<link name="base"/>', '<link name="base"/><link name="loose"/>', "no joint leads to base or loose"),
        ("continuous", "revolute", "joint elbow has no <limit>"),
        ("0.4 0 0", "0,4 0 0", "joint elbow has <origin xyz='0,4 0 0'>"),
        ("</joint>\n</robot>", "", "it ends inside <joint>"),
        ("</joint>\n</robot>", "</robot>", "line 5: .* not closed"),
        ("robot", "mujoco", "is MuJoCo's MJCF"),
    ],
)
def test_a_broken_urdf_is_refused_with_its_fault(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(ARM.replace(old, new))


@pytest.mark.parametrize("kind", ["revolute", "continuous", "prismatic"])
def test_a_joint_with_no_axis_is_held_at_zero(load, tmp_path, caplog, kind):
    load(ARM.replace("0 0 1", "0 0 0").replace("revolute", kind))
    assert "the axis of shoulder is zero" in caplog.text

    def problem(turn, **system):
        unknown = {"c": {"type": "keep_out", "space": {"position": "tip"}, "within": {x: [-9, 9] for x in "xyz"}}}
        (tmp_path / "take.csv").write_text(f"shoulder,elbow\n0,0\n{turn},1\n")
        document = {"system": {"urdf": "arm.urdf", **system}, "unknown": unknown}
        (tmp_path / "problem.yaml").write_text(json.dumps(document))
        return load_problem(tmp_path / "problem.yaml", [tmp_path / "take.csv"])

    assert problem(0).system.layout.limits == {"shoulder": (0, 0)}
    assert problem(0, locked={"shoulder": 0}).system.states == ("elbow",)
    with pytest.raises(InputError, match=r"shoulder moves.*give it an <axis>"):
        problem(0.5)
    with pytest.raises(InputError, match="lock it at 0"):
        problem(0, locked={"shoulder": 0.5})


def test_a_plain_clone_of_a_description_package_loads(load, tmp_path):
    package = tmp_path / "Acme_Description"
    (package / "urdf").mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>acme</name></package>")
    plugin = "<gazebo><plugin>$(find not_cloned)/control.yaml</plugin></gazebo></robot>"
    (package / "urdf/links.xacro").write_text(ARM.replace("<robot", XACRO).replace("</robot>", plugin))
    top = XACRO + ' name="$(arg name)"><xacro:arg name="name" default="arm"/><xacro:include filename="{}"/></robot>'
    assert len(load(top.format("$(find acme)/urdf/links.xacro"), "Acme_Description/urdf/arm.xacro")["joints"]) == 2
    with pytest.raises(InputError, match=r"\(the package gripper is not found\); clone it beside"):
        load(top.format("$(find gripper)/links.xacro"), "Acme_Description/urdf/arm.xacro")


def test_pinocchio_2_names_a_frames_joint_parent():
    assert _joint_of(SimpleNamespace(parent=3)) == _joint_of(SimpleNamespace(parent=0, parentJoint=3)) == 3


@settings(max_examples=150, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(ARM)), st.integers(0, 12), st.text("<>/\"'&!-= :$({0.e9nab\n\x01", max_size=6))
def test_a_damaged_urdf_loads_or_is_refused(load, at, length, new):
    with suppress(InputError):
        ElementTree.fromstring(load(ARM[:at] + new + ARM[at + length :])["urdf"])
