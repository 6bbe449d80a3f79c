"""The safety node's services, as functions from one model and a request to a response."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState

from ...arrays import Floats
from ...errors import InputError, KktError
from ...model.model import Model
from ...model.motion.check import check_motion
from ...model.volumes import around as volumes
from ...model.wording import about_risk, describe_verdict
from ...srv import CheckTrajectory, IsSafe, IsSafeBatch, Risk, VolumeAround
from ...verdict import Verdict
from ..model_topic import NO_MODEL
from ..runtime import printable
from ..states import check_locks, columns_of, in_order, state_of

MAX_BATCH_VALUES = 10_000_000
MAX_WAYPOINTS = 100_000

Answer = Callable[[Model, Any, float], Any]


def respond(
    service_type: Any,
    answer: Answer,
    model: Model | None,
    request: Any,
    max_risk: float = 0.0,
    why_none: str = NO_MODEL,
) -> Any:
    """Never raises: whatever goes wrong leaves the response at its default of unsure, with a reason."""
    try:
        return (
            answer(model, request, max_risk) if model is not None else service_type.Response(reason=printable(why_none))
        )
    except KktError as error:
        return service_type.Response(reason=printable(str(error)))
    except Exception as error:
        return service_type.Response(reason=printable(f"the check failed: {error!r}"))


def judge(model: Model, state: Floats, max_risk: float) -> dict[str, Any]:
    """The fields that `IsSafe.Response` and `StateVerdict` share."""
    verdict = model.verdict(state)
    safe = verdict == Verdict.SAFE
    reason = describe_verdict(model.checker, state, verdict, model.problem, model.guarantee)
    if max_risk and verdict == Verdict.UNSURE and model.surroundings is not None:
        safe = model.is_safe(state, max_risk)
        if (chance := float(model.risk(state))) < 1:
            reason = f"{about_risk(chance, max_risk)}; {reason}"
    return {"safe": safe, "verdict": int(verdict), "reason": reason}


def is_safe(model: Model, request: Any, max_risk: float) -> Any:
    return IsSafe.Response(**judge(model, _state(model, request.state.name, request.state.position), max_risk))


def is_safe_batch(model: Model, request: Any, max_risk: float) -> Any:
    return _judge_each(model, request, _states(model, request), max_risk, IsSafeBatch.Response())


def risk(model: Model, request: Any, max_risk: float) -> Any:
    states = _states(model, request)
    if request.motion and len(states) > MAX_WAYPOINTS:
        raise InputError(f"the motion has more than {MAX_WAYPOINTS} waypoints; split it")
    if request.motion and model.problem.system.controls:
        raise InputError("this system has controls, which a request for risks lacks; ask check_trajectory")
    risks = model.risk(states)
    response = _judge_each(model, request, states, max_risk, Risk.Response(risk=float(risks.max()), max_risk=max_risk))
    response.risks.frombytes(risks.tobytes())
    if request.motion and np.isfinite(states).all():
        check = check_motion(model, states, max_risk=max_risk)
        response.safe, response.risk, response.reason = check.accepted, float(check.risk), check.reason
    return response


def _state(model: Model, names: Sequence[str], positions: Sequence[float]) -> Floats:
    state = state_of(names, positions, model.states)
    check_locks(model.problem.system.layout, names, positions)
    return state


def _states(model: Model, request: Any) -> Floats:
    columns = columns_of(request.names, model.states)
    count, width = len(request.positions), len(request.names)
    if count > MAX_BATCH_VALUES:
        raise InputError(f"the request has more than {MAX_BATCH_VALUES} positions; split it")
    if not count or count % width:
        raise InputError(f"the request has {width} names and {count} positions; give whole states, at least one")
    return in_order(
        model.problem.system.layout, request.names, columns, np.frombuffer(request.positions).reshape(-1, width)
    )


def _judge_each(model: Model, request: Any, states: Floats, max_risk: float, response: Any) -> Any:
    verdicts = model.classify(states)
    accepted = verdicts == Verdict.SAFE
    if max_risk and (unsure := verdicts == Verdict.UNSURE).any():
        accepted[unsure] = model.checker.accepts_each(states[unsure], max_risk)
    response.safe = bool(accepted.all())
    first = int(np.argmax(verdicts != Verdict.SAFE) if response.safe else np.argmin(accepted))
    response.verdicts.frombytes(verdicts.tobytes())
    place = "" if verdicts[first] == Verdict.SAFE else f"state {first}: "
    try:
        width = len(request.names)
        check_locks(model.problem.system.layout, request.names, request.positions[first * width : (first + 1) * width])
        response.reason = place + judge(model, states[first], max_risk)["reason"]
    except InputError as error:
        response.reason = f"{place}{error}"
    return response


def check_trajectory(model: Model, request: Any, max_risk: float) -> Any:
    names, points = request.trajectory.joint_names, request.trajectory.points
    if not 0 < len(points) <= MAX_WAYPOINTS:
        raise InputError(f"the trajectory has {len(points)} waypoints; give between 1 and {MAX_WAYPOINTS}")
    controls = model.problem.system.layout.controls
    states, efforts = [], []
    for row, point in enumerate(points):
        try:
            states.append(_state(model, names, point.positions))
            if controls and row < len(points) - 1:
                efforts.append(state_of(names, point.positions, controls))
        except InputError as error:
            return CheckTrajectory.Response(waypoint=row, reason=f"waypoint {row}: {error}")
    inputs = np.reshape(efforts, (-1, len(controls))) if controls else None
    check = check_motion(model, np.array(states), inputs, max_risk=max_risk)
    response = CheckTrajectory.Response(safe=check.accepted, verdict=int(check.verdict))
    response.reason = check.reason
    if not response.safe and check.row is not None and check.state is not None:
        response.waypoint, response.fraction = int(check.row), float(check.fraction)
        response.state = JointState(name=list(model.states), position=check.state.tolist())
    return response


def volume_around(model: Model, request: Any, max_risk: float) -> Any:
    constraint = request.constraint or None
    names = model.checker_for(constraint).inputs
    point = state_of(request.point.name, request.point.position, names)
    check_locks(model.problem.system.layout, request.point.name, request.point.position)
    volume = volumes.volume_around(model, point, constraint)
    response = VolumeAround.Response(verdict=int(volume.verdict), reason=model.reason(point, constraint))
    if volume.verdict != Verdict.UNSURE:
        response.names, response.low, response.high = list(names), volume.low.tolist(), volume.high.tolist()
    return response


SERVICES: dict[str, tuple[Any, Answer]] = {
    "is_safe": (IsSafe, is_safe),
    "is_safe_batch": (IsSafeBatch, is_safe_batch),
    "check_trajectory": (CheckTrajectory, check_trajectory),
    "risk": (Risk, risk),
    "volume_around": (VolumeAround, volume_around),
}
