"""A missing, withdrawn or foreign model, and a MoveIt that is configured wrongly."""

import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from kkt_constraint_learning import Model, load_problem
from kkt_constraint_learning.model.findings import Findings
from kkt_constraint_learning.model.regions import AffineRegion
from kkt_constraint_learning.nodes.processes import child_process

ERROR = b"\x02"


def node(name, **parameters):
    words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    return child_process([sys.executable, "-m", f"kkt_constraint_learning.nodes.{name}", "--ros-args", *words])


def assert_all_refused(move_group, bartender, words):
    assert move_group.wait_for_status("/kkt_moveit", words).level == ERROR
    response = move_group.validity(bartender.safe[0])
    assert not response.valid
    assert words in response.contacts[0].contact_body_2
    assert not len(move_group.rows(move_group.plan(*bartender.takes[0][:2])))


@contextmanager
def vouching(move_group, model):
    """Plays the safety node. The status that it yields can be changed."""
    from kkt_constraint_learning.msg import SafetyStatus

    from kkt_constraint_learning.nodes.model_topic import model_id, to_message
    from kkt_constraint_learning.nodes.runtime import LATCHED

    message, ours = to_message(model), move_group.node
    status = SafetyStatus(model_ids=[model_id(message)], timeout=30.0)
    models = ours.create_publisher(type(message), "safety_model", LATCHED)
    statuses = ours.create_publisher(SafetyStatus, "safety_model/status", 1)
    timer = ours.create_timer(0.1, lambda: statuses.publish(status))
    models.publish(message)
    yield status
    ours.destroy_timer(timer), ours.destroy_publisher(models), ours.destroy_publisher(statuses)


class TestFollowingTheSafetyNode:
    @pytest.fixture(scope="class")
    @classmethod
    def move_group(cls, start, bartender):
        with start(bartender.urdf, bartender.model.states, plain="parameters=[with_moveit_plugins(own)]") as move_group:
            assert_all_refused(move_group, bartender, "no safety node is heard")
            yield move_group

    def test_the_model_holds_while_the_safety_node_lives(self, move_group, bartender):
        with node("safety_node", model=bartender.file) as safety:
            move_group.wait_for_status("/kkt_moveit", "obey the model")
            assert move_group.validity(bartender.safe[0]).valid
            safety.kill()
        assert_all_refused(move_group, bartender, "the safety node is gone")

    def test_the_model_holds_only_while_the_heartbeat_lists_it(self, move_group, bartender):
        with vouching(move_group, bartender.model) as status:
            move_group.wait_for_status("/kkt_moveit", "obey the model")
            status.model_ids = ["0" * 64]
            assert_all_refused(move_group, bartender, "new one has not come")
            status.model_ids, status.reason = [], "take 3 was discarded"
            assert_all_refused(move_group, bartender, "take 3 was discarded")

    @pytest.mark.parametrize(
        ("old", "new", "words"),
        [
            ('xyz="0 0 0.081"', 'xyz="0 0 0.091"', "the link link_7 is 0.01 m"),
            ('xyz="0 0 0.085"', 'xyz="0 0 0.185"', "the link cup is 0.1 m"),
            ('<axis xyz="0 -1 0"/>', '<axis xyz="0 1 0"/>', "move the link link_4 differ"),
            ("joint_3", "elbow", "has no joint elbow"),
            ("link_", "part_", "its URDF has no link link_1"),
        ],
    )
    def test_a_model_of_another_robot_refuses_everything(self, move_group, bartender, tmp_path, old, new, words):
        (tmp_path / "other.urdf").write_text(bartender.urdf.read_text().replace(old, new))
        unknown = "{it: {type: inequality, holds: joint_1 <= a, parameters: {a: [3, 4]}}}"
        (tmp_path / "problem.yaml").write_text(f"system: {{urdf: other.urdf}}\nunknown: {unknown}")
        problem = load_problem(tmp_path / "problem.yaml", [])
        regions = {"it": AffineRegion(np.array([[3.0], [4.0]]), np.zeros((0, 1)), problem.unknown["it"].slack)}
        with vouching(move_group, Model(problem, regions, Findings("exact", "handmade", True, []))):
            assert_all_refused(move_group, bartender, words)

    def test_a_model_of_no_robot_refuses_everything(self, move_group, bartender, one_box_model):
        with vouching(move_group, one_box_model):
            assert_all_refused(move_group, bartender, "it has no robot")


def test_the_yaml_file_adds_the_plugins_and_a_pipeline_without_the_proof_is_reported(start, bartender, plugins):
    if "PlanningResponseAdapter" not in plugins:
        pytest.skip("the file is for Jazzy and later")
    file = str(Path(__file__).parents[2] / "config/moveit.yaml")
    plain = f"name='move_group', parameters=[own, {file!r}, {{'kkt.model': {str(bartender.file)!r}}}]"
    with start(bartender.urdf, bartender.model.states, plain=plain) as move_group:
        status = move_group.wait_for_status("/kkt_moveit", "obey the model")
        assert status.level == ERROR
        assert "pilz_industrial_motion_planner.response_adapters lacks kkt/ProveTrajectory" in status.message
        assert "ompl" not in status.message
        assert [move_group.validity(each[0]).valid for each in (bartender.safe, bartender.unsafe)] == [True, False]


@pytest.mark.parametrize(
    ("setting", "words"),
    [("'kkt.max_risc': 0.1", "no parameter kkt.max_risc"), ("'kkt.model': '/no/model.json'", "/no/model.json")],
)
def test_a_bad_setting_refuses_everything(start, bartender, setting, words):
    plain = f"parameters=[with_moveit_plugins(own), {{{setting}}}]"
    with start(bartender.urdf, bartender.model.states, plain=plain) as move_group:
        assert_all_refused(move_group, bartender, words)


def test_the_bridge_reports_a_misspelt_plugin_and_stands_in_for_it(start, bartender):
    plain = "parameters=[own, {'collision_detector': 'kkt/Colision'}]"
    with start(bartender.urdf, bartender.model.states, plain=plain) as move_group, node("moveit_bridge"):
        with node("safety_node", model=bartender.file):
            assert move_group.wait_for_status("/moveit_bridge", "move_group is not obeying the model").level == ERROR
            answers = [move_group.validity(state) for state in bartender.unsafe[:100]]
            assert any(each.valid for each in answers)  # no box holds a cup upright
            bodies = {name for each in answers for c in each.contacts for name in (c.contact_body_1, c.contact_body_2)}
            assert any(name.startswith("kkt/furniture/") for name in bodies)
            free = next(state for state in bartender.safe if move_group.validity(state).valid)
        move_group.wait_for_status("/moveit_bridge", "MoveIt refuses every state")
        assert not move_group.validity(free).valid
