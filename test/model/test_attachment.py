from pathlib import Path

import numpy as np
import pytest

import kkt_constraint_learning.experiments.scenes
from kkt_constraint_learning import InputError, Verdict, learn
from kkt_constraint_learning.experiments.scenes.arm import empty_bartender
from kkt_constraint_learning.experiments.scenes.plane import along_routes
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.model.model import model_from_json
from kkt_constraint_learning.problem.expressions.program import Program
from kkt_constraint_learning.problem.robot.kinematics import Pose

URDF = Path(kkt_constraint_learning.experiments.scenes.__file__).parent / "iiwa.urdf"
REFERENCE = [0.1, -0.3, 0.2]


def test_a_model_of_a_tracked_hand_answers_for_the_arm_that_takes_its_place():
    unknown = {
        "table": {"type": "keep_out", "space": {"position": "hand"}, "within": {a: [-2, 2] for a in "xyz"}}
        | {"boxes": {"table": {"x_min": -2, "x_max": 2, "y_min": -2, "y_max": 2, "z_min": -2}}},
        "level": {"type": "keep_in", "space": ["pitch"], "within": {"pitch": [-1.5, 1.5]}},
    }
    document = {"system": {"pose": "hand", "reference": REFERENCE}, "unknown": unknown}
    document["cost"] = [{"squared_step": ["x", "y", "z", "roll", "pitch", "yaw"]}, {"running": "z + pitch"}]
    truth = {"table": [[[-2, -2, -2], [2, 2, 0.5]]], "level": [[[-0.6], [1]]]}
    scene = Scene.build("hand", document, truth, 9, [[-1] * 6, [1] * 6])
    hand = learn(along_routes(scene, [[(0, 0, 0.8, 0, 0.4, 0), (1, 0, 0.9, 0, 0.2, 0)]]).problem)
    arm = model_from_json(hand.attach(URDF, "cup", xyz=(0, 0.1, 0), rpy=(0.2, 0, 0)).to_json())

    system = empty_bartender().problem.system
    pose = system.pose("cup") @ Pose.from_angles((0.2, 0, 0), (0, 0.1, 0))
    joints = np.random.default_rng(0).uniform(-2, 2, (500, 7))
    expected = hand.classify(Program([*pose.position, *pose.angles(REFERENCE)], system.states)(joints))
    assert set(expected) == set(Verdict)
    assert arm.states == system.states
    assert arm.classify(joints).tolist() == expected.tolist()


def test_a_model_with_a_step_limit_cannot_be_attached(one_box_model):
    with pytest.raises(InputError, match="no constraint on steps"):
        one_box_model.attach(URDF, "cup")
