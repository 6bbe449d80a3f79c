"""move_group.launch.py, on the bartender and in a Panda's cell."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kkt_constraint_learning import Verdict, check_motion
from kkt_constraint_learning.planning.moveit import CollisionScene
from kkt_constraint_learning.planning.moveit.messages import filled

PILZ, MAX_RISK = "pilz_industrial_motion_planner", 0.05


def touching(response):
    return [(contact.contact_body_1, contact.contact_body_2) for contact in response.contacts]


def planned(move_group, start, goal):
    """OMPL is random, and one attempt in some tens fails."""
    for _ in range(3):
        if len(rows := move_group.rows(move_group.plan(start, goal))):
            assert np.allclose(rows[[0, -1]], [start, goal], atol=1e-6)
            return rows
    pytest.fail(move_group.log.read_text()[-3000:])


class TestOnTheBartender:
    @pytest.fixture(scope="class")
    @classmethod
    def move_group(cls, start, bartender):
        with start(bartender.urdf, bartender.model.states, model=bartender.file) as move_group:
            assert move_group.wait_for_status("/kkt_moveit", "obey the model").level == b"\0"
            assert move_group.wait_for_status("/moveit_bridge", "move_group obeys the model").level == b"\0"
            yield move_group

    def test_a_state_is_valid_exactly_if_the_model_calls_it_safe(self, move_group, bartender):
        random = np.random.default_rng(0)
        states = random.choice(np.vstack(bartender.takes), 200) + random.normal(0, 0.05, (200, 7))
        safe = [bartender.model.is_safe(state) for state in states]
        assert 20 < sum(safe) < 180
        assert [move_group.validity(state).valid for state in states] == safe

    def test_a_contact_names_the_constraint_and_the_link(self, move_group, bartender):
        found = {touching(move_group.validity(state))[0] for state in bartender.unsafe[:100]}
        assert ("cup", "kkt: upright") in found
        assert any(link.startswith("link_") and what == "kkt: furniture" for link, what in found)

    def test_the_planning_scene_still_applies(self, move_group, bartender):
        from moveit_msgs.srv import ApplyPlanningScene

        def apply(changes):
            request = filled(ApplyPlanningScene.Request(), {"scene": changes})
            assert move_group.call(ApplyPlanningScene, "/apply_planning_scene", request).success

        added = CollisionScene("link_0", {"slab": np.array([[[-1, -1, 0.3], [1, 1, 0.31]]])}, (), ()).changes([], "my/")
        name = added["world"]["collision_objects"][0]["id"]
        apply(added)
        assert any(name in pair for pair in touching(move_group.validity(bartender.safe[0])))
        apply(CollisionScene("link_0", {}, (), ()).changes([name], "my/"))
        assert move_group.validity(bartender.safe[0]).valid

    def test_ompl_goes_round_what_the_model_forbids(self, move_group, bartender):
        assert len(bartender.blocked) >= 3
        for start, goal in bartender.blocked[:3]:
            assert bartender.proves(planned(move_group, start, goal))

    @pytest.mark.parametrize("pipeline", [PILZ, "chomp"])
    def test_a_planner_that_ignores_the_plugin_is_vetoed(self, move_group, bartender, pipeline):
        if f"{pipeline}." not in " ".join(parameter_names(move_group)):
            pytest.skip(f"this MoveIt has no {pipeline}")
        planner, vetoes = "PTP" * (pipeline == PILZ), move_group.log.read_text().count("refuses the plan")
        response = move_group.plan(*bartender.blocked[0], pipeline, planner)
        assert response.error_code.val != response.error_code.SUCCESS
        assert not response.trajectory.joint_trajectory.points
        move_group.wait_until(lambda: move_group.log.read_text().count("refuses the plan") > vetoes, "the reason")

        start = next(state for state in bartender.safe if bartender.proves([state, state + 0.1]))
        assert bartender.proves(move_group.rows(move_group.plan(start, start + 0.1, pipeline, planner)))

    @pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
    def test_the_rclcpp_example_asks_the_safety_node(self, move_group, bartender, tmp_path):
        example = Path(__file__).parents[2] / "examples/is_safe_cpp"
        subprocess.run(["cmake", "-S", example, "-B", tmp_path, f"-DPython3_EXECUTABLE={sys.executable}"], check=True)
        subprocess.run(["cmake", "--build", tmp_path], check=True)
        for state, status, words in ((bartender.safe[0], 0, "safe: "), (bartender.unsafe[0], 1, "not safe: ")):
            given = [f"{name}={value}" for name, value in zip(bartender.model.states, state, strict=True)]
            done = subprocess.run([tmp_path / "is_safe", *given], capture_output=True, text=True, timeout=60)
            assert (done.returncode, done.stdout[: len(words)]) == (status, words)


def parameter_names(move_group):
    from rcl_interfaces.srv import ListParameters

    return move_group.call(ListParameters, "/move_group/list_parameters", ListParameters.Request()).result.names


class TestInACell:
    @pytest.fixture(scope="class")
    @classmethod
    def move_group(cls, start, cell, cell_model, tmp_path_factory):
        file, arm = tmp_path_factory.mktemp("model") / "cell.json", cell.world.arm
        cell_model.save(file)
        with start(arm.urdf, arm.names, arm.locked, model=file, max_risk=MAX_RISK) as move_group:
            move_group.wait_for_status("/kkt_moveit", f"with max_risk {MAX_RISK}")
            yield move_group

    def test_the_plugin_accepts_what_is_within_max_risk(self, move_group, cell, cell_model):
        states = cell.probes[::2, :-1]
        accepted = np.array([cell_model.is_safe(state, MAX_RISK) for state in states])
        assert (accepted & (cell_model.classify(states) == Verdict.UNSURE)).sum() > 10
        assert (~accepted).sum() > 10
        contacts = [touching(move_group.validity(state)) for state in states]
        assert [not any(what.startswith("kkt: ") for _, what in each) for each in contacts] == accepted.tolist()
        assert ("panda_hand", "kkt: cell") in {pair for each in contacts for pair in each}

    def test_self_collision_still_applies(self, move_group):
        folded = move_group.validity([0, 0.8, 0, -3.05, 0, 0.3, 0])
        assert any(one.startswith("panda") and other.startswith("panda") for one, other in touching(folded))

    def test_a_joint_that_the_model_locks_must_be_where_it_was(self, move_group, cell, monkeypatch):
        state = cell.takes[0][0, 1:]
        assert move_group.validity(state).valid
        monkeypatch.setitem(move_group.locked, "panda_finger_joint1", 0.04)
        assert "panda_finger_joint1 is at 0.04" in touching(move_group.validity(state))[0][1]

    def test_plans_stay_within_max_risk(self, move_group, cell, cell_model):
        ends = [take[[0, -1], 1:] for take in cell.takes]
        blocked = [pair for pair in ends if check_motion(cell_model, pair, max_risk=MAX_RISK).row is not None]
        assert len(blocked) >= 2
        for start, goal in blocked[:2]:
            assert check_motion(cell_model, planned(move_group, start, goal), max_risk=MAX_RISK).row is None
