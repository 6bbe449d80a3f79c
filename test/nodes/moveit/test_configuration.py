import copy
from pathlib import Path

import pytest
import yaml

from kkt_constraint_learning import InputError, with_moveit_plugins

TIME, VALIDATE, DISPLAY = (
    f"default_planning_response_adapters/{name}"
    for name in ("AddTimeOptimalParameterization", "ValidateSolution", "DisplayMotionPath")
)
SRDF = '<robot name="r"><group name="arm"/></robot>'
JAZZY = {
    "robot_description_semantic": SRDF,
    "planning_pipelines": ["ompl", "pilz"],
    "ompl": {"planning_plugins": ["ompl_interface/OMPLPlanner"], "response_adapters": [TIME, VALIDATE, DISPLAY]},
    "pilz": {"planning_plugins": ["pilz/CommandPlanner"], "response_adapters": [VALIDATE, "mine/Smooth", DISPLAY]},
}


def test_the_yaml_file_says_what_the_function_does():
    file = yaml.safe_load((Path(__file__).parents[3] / "config/moveit.yaml").read_text())["/**"]["ros__parameters"]
    made = with_moveit_plugins(JAZZY)
    assert made["ompl"] == JAZZY["ompl"] | file["ompl"]
    assert made["collision_detector"] == file["collision_detector"]
    assert {"model": ""} | made["kkt"] == file["kkt"]


def test_a_path_that_its_planner_timed_is_proved_after_every_change_and_never_bent():
    pilz = with_moveit_plugins(JAZZY)["pilz"]
    assert pilz == JAZZY["pilz"] | {"response_adapters": [VALIDATE, "mine/Smooth", "kkt/ProveTrajectory", DISPLAY]}


def test_on_humble_the_proof_is_the_outermost_adapter():
    adapters = "a/AddTimeOptimalParameterization\n a/FixStartStateBounds"
    humble = {
        "robot_description_kinematics": {"hand": {}},
        "planning_pipelines": ["ompl", "pilz"],
        "ompl": {"planning_plugin": "ompl_interface/OMPLPlanner", "request_adapters": adapters},
        "pilz": {"planning_plugin": "pilz/CommandPlanner", "request_adapters": ""},
    }
    made = with_moveit_plugins(humble)
    expected = "kkt/ProveTrajectory a/AddTimeOptimalParameterization kkt/AddClearance a/FixStartStateBounds"
    assert made["ompl"]["request_adapters"] == expected
    assert (made["ompl"]["resample_dt"], made["ompl"]["hand"]) == (0.025, {"longest_valid_segment_fraction": 0.002})
    assert made["pilz"]["request_adapters"] == "kkt/ProveTrajectory"


def test_it_keeps_finer_settings_leaves_its_argument_alone_and_can_be_repeated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = copy.deepcopy(JAZZY)
    given["ompl"]["arm"] = {"longest_valid_segment_fraction": 0.0005, "planner_configs": ["RRT"]}
    before = copy.deepcopy(given)
    made = with_moveit_plugins(given, 0.01, "model.json")
    assert given == before
    assert made["ompl"]["arm"] == given["ompl"]["arm"]
    assert made["kkt"] == {"max_risk": 0.01, "model": str(tmp_path / "model.json")}
    assert with_moveit_plugins(made, 0.01) == made


@pytest.mark.parametrize(
    ("parameters", "max_risk", "words"),
    [
        (JAZZY, float("nan"), "from 0 to 1"),
        (JAZZY, 5, "from 0 to 1"),
        ({"robot_description_semantic": SRDF}, 0, "to_dict"),
        (JAZZY | {"planning_pipelines": ["ompl", "chomp"]}, 0, "pipeline chomp"),
        (JAZZY | {"robot_description_semantic": "arm.srdf"}, 0, "not XML"),
    ],
)
def test_what_would_leave_moveit_open_is_refused(parameters, max_risk, words):
    with pytest.raises(InputError, match=words):
        with_moveit_plugins(parameters, max_risk)
