"""Adds the plugins to a MoveIt configuration."""

import os
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from ...errors import InputError
from ...files import PathLike

DETECTOR, ADD_CLEARANCE, PROVE_TRAJECTORY = "kkt/Collision", "kkt/AddClearance", "kkt/ProveTrajectory"
# The most that OMPL moves between two state checks, as a share of all joints' ranges. Its own is 0.01.
SEGMENT_FRACTION = 0.002
# Seconds between waypoints. Chords of MoveIt's 0.1 s cut a curve by more than the clearance that is added.
RESAMPLE_DT = 0.025
_ONLY_READING = ("/ValidateSolution", "/DisplayMotionPath")


def with_moveit_plugins(parameters: Mapping[str, Any], max_risk: float = 0.0, model: PathLike = "") -> dict[str, Any]:
    """A copy of move_group's parameters, with the plugins added to every planning pipeline.

    Args:
        parameters: Nested, as `MoveItConfigs.to_dict()` gives them, for Humble or any later MoveIt.
        max_risk: The highest risk of touching the surroundings to accept, from 0 to 1.
        model: A model file. Without one, the plugins follow the safety node.

    Raises:
        InputError: If `max_risk` is out of range, or the parameters hold no planning pipeline.
    """
    if not 0 <= max_risk <= 1:
        raise InputError(f"max_risk is {max_risk}; give a number from 0 to 1")
    own = {**parameters.get("kkt", {}), "max_risk": float(max_risk)}
    if model:
        own["model"] = os.path.abspath(os.path.expanduser(model))
    result = {**parameters, "collision_detector": DETECTOR, "kkt": own}
    names = parameters.get("planning_pipelines", ["move_group"])  # older configurations have that one alone
    if isinstance(names, Mapping):  # MoveItCpp's form
        names = names.get("pipeline_names", [])
    for name in names or ["ompl"]:
        pipeline = parameters.get(name)
        if not isinstance(pipeline, Mapping) or not {"planning_plugin", "planning_plugins"} & set(pipeline):
            raise InputError(
                f"these parameters do not describe the planning pipeline {name}; pass all of move_group's in one "
                "dictionary, as `moveit_config.to_dict()` gives them"
            )
        result[name] = _pipeline(dict(pipeline), _groups(parameters))
    return result


def _pipeline(pipeline: dict[str, Any], groups: list[str]) -> dict[str, Any]:
    if "planning_plugins" in pipeline:
        planners, timing = pipeline["planning_plugins"], dict(pipeline.get("totg", {}))
        adapters = pipeline["response_adapters"] = _with_adapters(pipeline.get("response_adapters") or [])
        if ADD_CLEARANCE in adapters:
            pipeline["totg"] = _at_most(timing, "resample_dt", RESAMPLE_DT)
    else:  # Humble's adapters wrap the planner, so the first of them sees the result last
        planners = [pipeline["planning_plugin"]]
        adapters = _with_adapters((pipeline.get("request_adapters") or "").split()[::-1])
        pipeline["request_adapters"] = " ".join(adapters[::-1])
        if ADD_CLEARANCE in adapters:
            pipeline = _at_most(pipeline, "resample_dt", RESAMPLE_DT)
    if any("OMPLPlanner" in planner for planner in planners):
        for group in groups:
            pipeline[group] = _at_most(pipeline.get(group, {}), "longest_valid_segment_fraction", SEGMENT_FRACTION)
    return pipeline


def _with_adapters(given: list[str]) -> list[str]:
    """In the order in which they see the planner's result. A planner that times its own paths, as Pilz does, has
    promised their shape, so they are never bent."""
    adapters = [name for name in given if name not in (ADD_CLEARANCE, PROVE_TRAJECTORY)]
    timed = [index for index, name in enumerate(adapters) if name.endswith("Parameterization")]
    if timed:
        adapters.insert(timed[0], ADD_CLEARANCE)
    # After all that may change the plan. Before the rest, so that a refused plan gets our reason and is not shown.
    changing = [index for index, name in enumerate(adapters) if not name.endswith(_ONLY_READING)]
    adapters.insert(max(changing, default=-1) + 1, PROVE_TRAJECTORY)
    return adapters


def _groups(parameters: Mapping[str, Any]) -> list[str]:
    groups = list(parameters.get("robot_description_kinematics", {}))
    if isinstance(srdf := parameters.get("robot_description_semantic"), str):  # a substitution has no text yet
        try:
            groups += [group.get("name", "") for group in ElementTree.fromstring(srdf).findall("group")]
        except ElementTree.ParseError as error:
            raise InputError(f"robot_description_semantic is not XML ({error}); give the SRDF's text") from None
    return [group for group in dict.fromkeys(groups) if group]


def _at_most(settings: Mapping[str, Any], name: str, limit: float) -> dict[str, Any]:
    return {**settings, name: min(float(settings.get(name, limit)), limit)}
