"""Reads the exported files by MoveIt's rules, with kinematics from Pinocchio: nothing here comes from the exporter."""

from pathlib import Path

import numpy as np
import pinocchio
import pytest
import yaml
from scipy.spatial.transform import Rotation

from kkt_constraint_learning import Model
from kkt_constraint_learning.experiments import scenes
from kkt_constraint_learning.model.findings import Findings
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.loading import problem_from_document

URDF = Path(scenes.__file__).with_name("iiwa.urdf")


def in_boxes(points, boxes):
    found = np.zeros(len(points), dtype=bool)
    for size, centre in boxes:
        found |= (abs(points - centre) <= np.array(size) / 2).all(axis=1)
    return found


class MoveIt:
    urdf = URDF

    def __init__(self):
        self.robot = pinocchio.buildModelFromUrdf(str(URDF))
        self.states = np.random.default_rng(0).uniform(-1, 1, (12_000, 7)) * self.robot.upperPositionLimit
        data, self._poses = self.robot.createData(), {}
        links = {each.name: i for i, each in enumerate(self.robot.frames) if each.type == pinocchio.FrameType.BODY}
        for state in self.states:
            pinocchio.framesForwardKinematics(self.robot, data, state)
            for name in ("link_0", "link_5", "link_7", "cup"):
                self._poses.setdefault(name, []).append(data.oMf[links[name]].homogeneous)

    @staticmethod
    def objects(text):
        """A `.scene` file's boxes, as sizes and centres, by object."""
        lines, objects = iter(text.split("\n")[1:]), {}

        def numbers():
            return [float(word) for word in next(lines).split()]

        while (line := next(lines)) != ".":
            assert line.startswith("* ")
            assert [numbers(), numbers()] == [[0, 0, 0], [0, 0, 0, 1]]
            boxes = objects[line[2:]] = []
            for _ in range(int(next(lines))):
                assert next(lines) == "box"
                boxes.append((numbers(), numbers()))
                assert min(boxes[-1][0]) > 0
                assert (numbers(), len(numbers())) == ([0, 0, 0, 1], 4)
            assert next(lines) == "0"
        assert next(lines) == ""  # MoveIt fails if the file ends right at the dot
        return objects

    def collides(self, text, points):
        return in_boxes(points, [box for boxes in self.objects(text).values() for box in boxes])

    def allows(self, text):
        """Which of `states` satisfy a file of path constraints."""
        fields, allowed = yaml.load(text, yaml.CSafeLoader), np.ones(len(self.states), dtype=bool)
        for each in fields["joint_constraints"]:
            offset = self.states[:, self.robot.getJointId(each["joint_name"]) - 1] - each["position"]
            allowed &= (-each["tolerance_below"] <= offset) & (offset <= each["tolerance_above"])
        for each in fields["position_constraints"]:
            region, offset = each["constraint_region"], [*each["target_point_offset"].values(), 1]
            sizes = [primitive["dimensions"] for primitive in region["primitives"]]
            centres = [[*pose["position"].values()] for pose in region["primitive_poses"]]
            if sizes:  # an empty region counts as satisfied
                allowed &= in_boxes((self._pose(each) @ offset)[:, :3], zip(sizes, centres, strict=True))
        for each in fields["orientation_constraints"]:
            assert each["parameterization"] == 0
            target = Rotation.from_quat([each["orientation"][part] for part in "xyzw"])
            errors = (target.inv() * Rotation.from_matrix(self._pose(each)[:, :3, :3])).as_euler("XYZ")
            allowed &= (abs(errors) <= [each[f"absolute_{axis}_axis_tolerance"] for axis in "xyz"]).all(axis=1)
        return allowed

    def _pose(self, constraint):
        assert constraint["header"] == {"frame_id": "link_0"}
        return np.array(self._poses[constraint["link_name"]])


@pytest.fixture(scope="session")
def moveit():
    return MoveIt()


@pytest.fixture(scope="session")
def model_with():
    def make(system, spec, region, known=()):
        """One unknown constraint. Its region is boxes, of which a smaller copy is `must`, or vertices."""
        problem = problem_from_document({"system": system, "known": [*known], "unknown": {"it": spec}}, URDF.parent)
        constraint, given = problem.unknown["it"], np.array(region, dtype=float)
        if spec["type"] == "inequality":
            built = AffineRegion(given, given[:0], constraint.slack)
        else:
            given = given.reshape(-1, 2, len(constraint.axes))
            built = BoxRegion(constraint.keep_out, constraint.within, given, given + np.array([[0.02], [-0.02]]))
        return Model(problem, {"it": built}, Findings("exact", "handmade", True, []))

    return make
