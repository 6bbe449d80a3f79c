"""The safety node's services, as functions from one model and a request to a response."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState

from ...errors import InputError, KktError
from ...model.model import Model
from ...model.motion.check import check_motion
from ...model.volumes import around as volumes
from ...srv import CheckTrajectory, IsSafe, IsSafeBatch, VolumeAround
from ...verdict import Verdict
from ..reasons import judge
from ..runtime import printable
from ..states import columns_of, state_of

MAX_BATCH_VALUES = 10_000_000
MAX_WAYPOINTS = 100_000
NO_MODEL = "there is no model yet; learn one, or start the safety node on a model file"

Answer = Callable[[Model, Any], Any]


def respond(service_type: Any, answer: Answer, model: Model | None, request: Any) -> Any:
    """Never raises: whatever goes wrong leaves the response at its default of unsure, with a reason."""
    try:
        return answer(model, request) if model is not None else service_type.Response(reason=NO_MODEL)
    except KktError as error:
        return service_type.Response(reason=printable(str(error)))
    except Exception as error:
        return service_type.Response(reason=printable(f"the check failed: {error!r}"))


def is_safe(model: Model, request: Any) -> Any:
    verdict, reason = judge(model, state_of(request.state.name, request.state.position, model.states))
    return IsSafe.Response(safe=verdict == Verdict.SAFE, verdict=int(verdict), reason=reason)


def is_safe_batch(model: Model, request: Any) -> Any:
    columns = columns_of(request.names, model.states)
    count, width = len(request.positions), len(request.names)
    if count > MAX_BATCH_VALUES:
        raise InputError(f"the request has more than {MAX_BATCH_VALUES} positions; split it")
    if not count or count % width:
        raise InputError(f"the request has {width} names and {count} positions; give whole states, at least one")
    states = np.frombuffer(request.positions).reshape(-1, width)[:, columns]
    verdicts = model.classify(states)
    first = int(np.argmax(verdicts != Verdict.SAFE))
    response = IsSafeBatch.Response(safe=bool(verdicts[first] == Verdict.SAFE))
    response.verdicts.frombytes(verdicts.tobytes())
    response.reason = ("" if response.safe else f"state {first}: ") + judge(model, states[first])[1]
    return response


def check_trajectory(model: Model, request: Any) -> Any:
    names, points = request.trajectory.joint_names, request.trajectory.points
    if not 0 < len(points) <= MAX_WAYPOINTS:
        raise InputError(f"the trajectory has {len(points)} waypoints; give between 1 and {MAX_WAYPOINTS}")
    controls = model.problem.system.layout.controls
    states, efforts = [], []
    for row, point in enumerate(points):
        try:
            states.append(state_of(names, point.positions, model.states))
            if controls and row < len(points) - 1:
                efforts.append(state_of(names, point.positions, controls))
        except InputError as error:
            return CheckTrajectory.Response(waypoint=row, reason=f"waypoint {row}: {error}")
    check = check_motion(model, np.array(states), np.reshape(efforts, (-1, len(controls))) if controls else None)
    response = CheckTrajectory.Response(safe=check.verdict == Verdict.SAFE, verdict=int(check.verdict))
    response.reason = check.reason
    if not response.safe and check.row is not None and check.state is not None:
        response.waypoint, response.fraction = int(check.row), float(check.fraction)
        response.state = JointState(name=list(model.states), position=check.state.tolist())
    return response


def volume_around(model: Model, request: Any) -> Any:
    constraint = request.constraint or None
    names = model.checker_for(constraint).inputs
    point = state_of(request.point.name, request.point.position, names)
    volume = volumes.volume_around(model, point, constraint)
    response = VolumeAround.Response(verdict=int(volume.verdict), reason=model.reason(point, constraint))
    if volume.verdict != Verdict.UNSURE:
        response.names, response.low, response.high = list(names), volume.low.tolist(), volume.high.tolist()
    return response


SERVICES: dict[str, tuple[Any, Answer]] = {
    "is_safe": (IsSafe, is_safe),
    "is_safe_batch": (IsSafeBatch, is_safe_batch),
    "check_trajectory": (CheckTrajectory, check_trajectory),
    "volume_around": (VolumeAround, volume_around),
}
