"""Tells by its answers whether a move_group has the collision plugin, since it carries on without a misspelt one."""

from typing import Any

import numpy as np

from ...model.model import Model
from ...model.volumes.extents import extent
from ...verdict import Verdict

CONTACT_PREFIX = "kkt: "  # of the second body in each of the plugin's contacts
ALL_REFUSED = "every state is refused"  # what follows it when the plugin has no model that it can use
_SAMPLES = 2000


def refused_state(model: Model) -> dict[str, float] | None:
    """Joint values that the plugin refuses whatever its `max_risk`, if any is found.

    With no robot in the model the plugin refuses every state, so no joint needs a value.
    """
    if not model.problem.system.robot:
        return {}
    low, high = extent(model)
    beyond = (high - low) / 100  # a model that forbids nothing else still has the joints' limits
    states = np.random.default_rng(0).uniform(low - beyond, high + beyond, (_SAMPLES, len(low)))
    verdicts = model.classify(states)
    unsafe = np.flatnonzero(verdicts == Verdict.UNSAFE)
    found = unsafe if len(unsafe) else np.flatnonzero(model.risk(states) == 1)
    return dict(zip(model.states, states[found[0]].tolist(), strict=True)) if len(found) else None


def ask_about(request: Any, state: dict[str, float], joints: list[str]) -> Any:
    """Fills a GetStateValidity request. It names only MoveIt's `joints`, because any other name crashes move_group."""
    known = [name for name in state if name in joints]
    request.robot_state.is_diff = True
    request.robot_state.joint_state.name = known
    request.robot_state.joint_state.position = [state[name] for name in known]
    return request


def plugin_refusal(response: Any) -> str:
    """What the plugin's contact names; empty if the response has none."""
    bodies = [body for contact in response.contacts for body in (contact.contact_body_1, contact.contact_body_2)]
    return next((body.removeprefix(CONTACT_PREFIX) for body in bodies if body.startswith(CONTACT_PREFIX)), "")
