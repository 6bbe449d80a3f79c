"""Gives an OMPL setup a model as its state and motion checker."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..model.checker import checked_risk
from ..model.model import Model
from ..verdict import Verdict

Values = list[float]


def import_ompl() -> Any:
    try:
        import ompl.base
        import ompl.geometric
        import ompl.util
    except ImportError:
        raise InputError("OMPL is not installed; run `pip install ompl`, or use `plan`, which needs none") from None
    return ompl


def use_model(setup: Any, model: Model, allow_unsure: bool = False, *, max_risk: float = 0.0) -> None:
    """Make an OMPL setup accept only the states and the straight motions that a model proves acceptable.

    A state validity checker that it already has stays in force; give it one for self-collision. Constraints on steps,
    controls or time are not applied, so pass the planner's result to `check_motion`.

    Args:
        setup: A `SimpleSetup` or a `SpaceInformation`. Its space must be a `RealVectorStateSpace` of the model's
            states, in order. It is changed in place.
        model: What was learned.
        allow_unsure: Refuse only what is proved unsafe.
        max_risk: From 0 to 1, as for `Model.is_safe`.

    Raises:
        InputError: OMPL is not installed, the space does not fit, or `max_risk` is not from 0 to 1.
    """
    max_risk = checked_risk(max_risk)
    base = import_ompl().base
    information = setup.getSpaceInformation() if hasattr(setup, "getSpaceInformation") else setup
    space, width = information.getStateSpace(), len(model.states)
    if not isinstance(space, base.RealVectorStateSpace) or space.getDimension() != width:
        raise InputError(f"the OMPL space must be a RealVectorStateSpace({width}), for {', '.join(model.states)}")
    own_states, own_motions = information.getStateValidityChecker(), information.getMotionValidator()

    def allows_state(state: Any) -> bool:
        values = state[0:width]
        allowed = model.verdict(values) != Verdict.UNSAFE if allow_unsure else model.is_safe(values, max_risk)
        return allowed and (own_states is None or own_states.isValid(state))

    def allows_motion(start: Any, end: Any) -> bool:
        proved = model.checker.first_unproved(start[0:width], end[0:width], allow_unsure, False, max_risk) is None
        return proved and (own_states is None or own_motions.checkMotion(start, end))

    set_checkers(information, allows_state, allows_motion)


def set_checkers(information: Any, state: Callable[[Any], bool], motion: Callable[[Any, Any], bool]) -> None:
    class Validator(import_ompl().base.MotionValidator):  # type: ignore[misc]
        def checkMotion(self, start: Any, end: Any) -> bool:
            return motion(start, end)

    information.setStateValidityChecker(state)
    information.setMotionValidator(Validator(information))
