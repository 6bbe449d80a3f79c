import shutil

import numpy as np
import trimesh

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration
from kkt_constraint_learning.report.contents import Contents
from kkt_constraint_learning.report.scene import robot
from kkt_constraint_learning.report.scene.robot import arm_with_points, frame_poses, motions_of, rods_of
from kkt_constraint_learning.report.suggestions.sampling import locate


def test_the_rods_run_from_the_root_to_the_tool():
    scene = random_scene(0, "arm", noisy=False)
    problem, states = scene.problem, scene.demonstrations[0].states
    furniture = problem.unknown["furniture"]
    frames, offsets = zip(*rods_of(problem, furniture.space), strict=True)
    poses = frame_poses(problem.system, frames)(states)
    ends = np.einsum("nrij,rj->nri", poses[..., :3], np.array(offsets)) + poses[..., 3]
    cup = locate(problem, furniture, states)[:, 0]
    assert np.allclose(poses[:, 0, :, 3], 0)
    assert np.linalg.norm(ends - cup[:, None], axis=-1).min(axis=1).max() < 1e-9
    assert np.allclose(ends[:, :5], poses[:, 1:6, :, 3])  # each starts where the one before it ends


def test_a_box_model_gets_its_meshes_while_they_can_be_found(blurred, tmp_path):
    (tmp_path / "meshes").mkdir()
    trimesh.creation.box([0.7, 0.1, 0.2]).export(tmp_path / "meshes/boom.stl")
    (tmp_path / "crane.urdf").write_text(
        '<robot name="crane"><link name="base"/><link name="hook"/><link name="boom">'
        '<collision><geometry><mesh filename="meshes/boom.stl"/></geometry></collision></link>'
        '<joint name="slew" type="continuous"><parent link="base"/><child link="boom"/><axis xyz="0 0 1"/></joint>'
        '<joint name="tip" type="fixed"><parent link="boom"/><child link="hook"/><origin xyz="1 0 0"/></joint></robot>'
    )
    shed = {"type": "keep_out", "space": {"position": "hook"}, "within": {axis: [-2, 2] for axis in "xyz"}}
    problem = problem_from_document({"system": {"urdf": "crane.urdf"}, "unknown": {"shed": shed}}, tmp_path)
    model = blurred(problem, {"shed": [[(0, 0, 0), (1, 1, 1)]]})
    view = Contents(model, None, (), tmp_path / "crane.urdf").views[0]
    arm = arm_with_points(view)
    assert np.allclose(np.ptp(arm.parts[0].vertices, axis=0), [0.7, 0.1, 0.2])
    assert "rods" not in arm.note
    shutil.rmtree(tmp_path / "meshes")
    assert "--urdf" in arm_with_points(view).note


def test_a_thinned_motion_keeps_its_unsafe_row(blurred, monkeypatch):
    scene = random_scene(0, "arm", noisy=False)
    rows = np.tile(scene.demonstrations[0].states[0], (50, 1))
    rows[17, 0] = 9  # past the joint's limit
    problem = scene.problem.with_demonstrations([Demonstration("long", rows, rows[1:, :0])])
    contents = Contents(blurred(problem, scene.truth, 0.02), None, ())
    monkeypatch.setattr(robot, "MAX_POSES", 1)
    (motion,) = motions_of(contents, arm_with_points(contents.views[0]))
    assert list(motion.labels) == ["step 0", "step 17", "step 49"]
    assert motion.verdicts[1] == Verdict.UNSAFE
    assert "joint limit" in motion.reasons[1]
