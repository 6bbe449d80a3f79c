import numpy as np
import pytest
import trimesh

from kkt_constraint_learning import InputError, Verdict, learn
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration

LIMIT = '<limit lower="-1" upper="1" effort="1" velocity="1"/>'
ROBOT = """<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{prelude}
<link name="base"/><link name="carriage"/><link name="tip"/>
<link name="arm"><collision><origin xyz="0.5 0 0"/><geometry>{shape}</geometry></collision></link>
<joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="0 0 1"/>{limit}</joint>
<joint name="turn" type="continuous"><parent link="carriage"/><child link="arm"/><axis xyz="0 0 1"/></joint>
<joint name="slide" type="prismatic"><parent link="arm"/><child link="tip"/><origin xyz="{reach} 0 0"/>
<axis xyz="1 0 0"/>{limit}<mimic joint="lift" multiplier="2" offset="0.1"/></joint>
</robot>"""
WITHIN = {axis: [-3, 3] for axis in "xyz"}


def load(folder, space, system=None, within=WITHIN, kind="keep_out", **parts):
    defaults = {"prelude": "", "shape": '<mesh filename="package://gone/arm.stl"/>', "limit": LIMIT, "reach": 1}
    (folder / "robot.urdf").write_text(ROBOT.format(**defaults | parts))
    unknown = {"c": {"type": kind, "space": space, "within": within}}
    return problem_from_document({"system": {"urdf": "robot.urdf", **(system or {})}, "unknown": unknown}, folder)


def located(problem, state):
    return problem.unknown["c"].space.locate(problem.system, np.array([state], dtype=float), np.zeros((0, 0)))[0]


def test_a_mimic_joint_follows_its_leader_and_kinematics_needs_no_mesh(tmp_path):
    problem = load(tmp_path, {"position": "tip"})
    assert problem.system.states == ("lift", "turn")
    assert problem.system.layout.limits == {"lift": (-1, 1)}
    assert located(problem, [0.2, np.pi / 2])[0] == pytest.approx([0, 1.5, 0.2])


def test_xacro_is_expanded_with_its_arguments_and_packages(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/sizes.xacro").write_text(
        '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:property name="half" value="$(arg half)"/></robot>'
    )
    parts = {"prelude": '<xacro:include filename="$(find parts)/sizes.xacro"/>', "reach": "${2 * half}"}
    problem = load(tmp_path, {"position": "tip"}, {"xacro_arguments": {"half": 0.7}}, **parts)
    assert located(problem, [0, 0])[0] == pytest.approx([1.5, 0, 0])
    with pytest.raises(InputError, match="xacro failed"):
        load(tmp_path, {"position": "tip"}, **parts)


def test_a_joint_that_is_no_state_needs_a_value_if_it_matters(tmp_path):
    with pytest.raises(InputError, match="depends on lift, which is not a state"):
        load(tmp_path, {"position": "tip"}, {"joints": ["turn"]})
    assert located(load(tmp_path, {"position": "tip"}, {"locked": {"lift": 0.5}}), [0])[0] == pytest.approx(
        [2.1, 0, 0.5]
    )


def test_a_misspelt_frame_lists_the_real_ones(tmp_path):
    with pytest.raises(InputError, match=r"unknown frame 'tipp'; use one of: .*carriage"):
        load(tmp_path, {"position": "tipp"})


def test_a_full_turn_of_a_continuous_joint_changes_no_verdict(tmp_path):
    problem = load(tmp_path, ["turn"], within={"turn": [1, 5]}, kind="keep_in")
    motion = Demonstration("a", np.linspace([0, 2.5], [0, 3.8], 5), np.zeros((4, 0)))
    model = learn(problem.with_demonstrations([motion]))
    for turns in (-1, 0, 2):
        verdicts = model.classify([[0, angle + 2 * np.pi * turns] for angle in (3.5, 4.5, 0)])
        assert verdicts.tolist() == [Verdict.SAFE, Verdict.UNSURE, Verdict.UNSAFE]


def test_body_points_cover_an_open_mesh_and_report_their_gap(tmp_path):
    rod = trimesh.creation.box([2, 0.1, 0.1])
    rod.update_faces(np.arange(2, len(rod.faces)))
    assert not rod.is_watertight
    rod.export(tmp_path / "rod.stl")
    problem = load(tmp_path, {"body_points": 5}, shape='<mesh filename="rod.stl" scale="0.5 1 1"/>')
    surface = trimesh.sample.sample_surface(rod, 5000, seed=1)[0] * [0.5, 1, 1] + [0.5, 0, 0]
    gap = np.linalg.norm(surface[:, None] - located(problem, [0, 0]), axis=2).min(axis=1).max()
    assert gap < 0.2
    assert float(problem.notes[0].split()[-2]) == pytest.approx(gap, abs=0.01)


def test_body_points_need_their_meshes(tmp_path):
    with pytest.raises(InputError, match=r"package://gone/arm\.stl is missing"):
        load(tmp_path, {"body_points": 5})


def test_more_body_points_leave_smaller_gaps_on_the_panda(example_robots):
    def gap(count):
        unknown = {"c": {"type": "keep_out", "space": {"body_points": count}, "within": WITHIN}}
        document = {"system": {"urdf": "panda_description/urdf/panda.urdf"}, "unknown": unknown}
        problem = problem_from_document(document, example_robots)
        assert problem.unknown["c"].space.points == count
        return float(problem.notes[0].split()[-2])

    assert 0 < gap(60) < gap(18) < 0.2
