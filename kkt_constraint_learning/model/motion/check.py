"""Proves a whole motion safe, on the straight lines between its rows too."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...errors import InputError
from ...verdict import Verdict
from ..checker import Checker, checked_risk
from ..model import Model
from ..wording import about_risk, allowed, describe
from .free_ends import with_free_ends
from .rules import dynamics_errors, short_way, spans

# How far past the end of a proof to look for the point that stopped it, as shares of the rest of the segment.
_PROBES = np.concatenate([[0], np.geomspace(1e-9, 1e-2, 22), np.linspace(0.01, 1, 100)])
# A bad point within this share is what stopped the proof. Under surroundings a proof stops 0.1 mm short of it.
_NEAR = (1e-3, 0.2)
_RISK_SLACK = 1.1  # a bound that is tighter than this takes several times as long


@dataclass(frozen=True, eq=False)
class MotionCheck:
    """The verdict is `unsafe` if any place on the motion is. The place given is the first that is not accepted."""

    verdict: Verdict
    row: int | None  # the place follows this row, counted from 0; None for an accepted motion
    fraction: float  # how far it is toward the next row
    state: Floats | None
    reason: str
    risk: float = 1.0  # no state on the motion has a higher one

    @property
    def accepted(self) -> bool:
        """Whether every place is safe, or within the `max_risk` that was asked for."""
        return self.row is None


@dataclass(frozen=True)
class _Fault:
    row: int
    fraction: float
    verdict: Verdict
    reason: str

    def __str__(self) -> str:
        place = f"at row {self.row}"
        if self.fraction > 1e-6:
            place = f"{self.fraction:.1%} of the way from row {self.row} to row {self.row + 1}"
        return f"{place}: {self.reason}"


def check_motion(
    model: Model,
    states: ArrayLike,
    controls: ArrayLike | None = None,
    *,
    max_risk: float = 0.0,
    free_ends: bool = False,
) -> MotionCheck:
    """Check a motion against every constraint: its rows, and all of the straight lines between them.

    With dynamics each row must also follow from the one before, within the problem's contact tolerance.

    Args:
        model: What was learned.
        states: Of shape (rows, len(model.states)), in metres and radians.
        controls: Of shape (rows - 1, controls), for a system that has controls. One more row is ignored.
        max_risk: From 0 to 1, as for `Model.is_safe`. It decides `accepted`, and never changes the verdict.
        free_ends: Take it that the robot touches nothing in the first and the last row, as `plan` does. This lowers
            the risk near them, and makes nothing safe.

    Returns:
        The verdict, an upper bound on the risk, whether the motion is accepted, and else the first place that is not.

    Raises:
        InputError: A shape is wrong, there are no rows, or `max_risk` is not from 0 to 1.
    """
    rows, inputs = checked_motion(model, states, controls)
    max_risk = checked_risk(max_risk)
    if free_ends and model.surroundings and np.isfinite(rows).all():
        model = with_free_ends(model, rows[[0, -1]])
    result = _check(model, rows, inputs, max_risk)
    if not np.isfinite(rows).all() or model.problem.system.dynamics:
        return result
    # Past half a turn, one controller goes the way that the numbers say and another goes the short way round.
    unwrapped = short_way(model.problem.system, rows)
    if np.array_equal(unwrapped, rows):
        return result
    other = _check(model, unwrapped, inputs, max_risk)
    risk = max(result.risk, other.risk)
    if (other.verdict, other.accepted) == (result.verdict, result.accepted):
        return replace(result, risk=risk)
    doubted = min(result, other, key=lambda each: (each.accepted, each.verdict == Verdict.SAFE))
    note = "a continuous joint jumps by more than half a turn, and the way round matters; unwrap it, or add rows"
    return replace(doubted, verdict=Verdict.UNSURE, reason=f"{doubted.reason}; {note}", risk=risk)


def passes(model: Model, states: Floats, controls: Floats, allow_unsure: bool, max_risk: float = 0.0) -> bool:
    """Whether the motion is accepted or, with `allow_unsure`, proved to have no place that is `unsafe`."""
    if not (np.isfinite(states).all() and np.isfinite(controls).all()):
        return False
    unwrapped = states if allow_unsure or model.problem.system.dynamics else short_way(model.problem.system, states)
    ways = [states] if np.array_equal(unwrapped, states) else [states, unwrapped]
    return not any(any(_faults(model, rows, controls, allow_unsure, max_risk=max_risk)) for rows in ways)


def checked_motion(model: Model, states: ArrayLike, controls: ArrayLike | None) -> tuple[Floats, Floats]:
    rows, names = model.checker.checked(states, dimensions=2), model.problem.system.controls
    if not len(rows):
        raise InputError("the motion has no rows; give at least one")
    if not names and (controls is None or not np.size(controls)):
        return rows, np.zeros((len(rows) - 1, 0))
    if controls is None:
        raise InputError(f"this system has controls; give {', '.join(names)} for every row but the last")
    inputs = Checker(names, []).checked(controls, dimensions=2)
    if len(inputs) not in (len(rows) - 1, len(rows)):
        raise InputError(f"{len(rows)} rows of states need {len(rows) - 1} of controls; received {len(inputs)}")
    return rows, inputs[: len(rows) - 1]


def _check(model: Model, states: Floats, controls: Floats, max_risk: float) -> MotionCheck:
    if model.surroundings and not any(_faults(model, states, controls, allow_unsure=False, max_risk=1.0)):
        return _check_risk(model, states, controls, max_risk)
    if (first := _earliest(_faults(model, states, controls, allow_unsure=False, max_risk=max_risk))) is None:
        if model.surroundings:
            return _check_risk(model, states, controls, max_risk)
        return MotionCheck(Verdict.SAFE, None, 0.0, None, allowed(model.guarantee, "all of it"), 0.0)
    faults = () if first.verdict == Verdict.UNSAFE else _faults(model, states, controls, True, only_unsafe=True)
    if unsafe := _earliest(faults):
        first = replace(first, verdict=Verdict.UNSAFE, reason=f"{first.reason}; and unsafe {unsafe}")
    return _refusal(states, first, 1.0)


def _check_risk(model: Model, states: Floats, controls: Floats, max_risk: float) -> MotionCheck:
    """For a motion of which nothing is unsafe, and which every constraint but the surroundings allows."""
    checker, lines, risks = model.checker, [*pairwise(states), (states[-1], states[-1])], model.checker.risks(states)
    worst = float(risks.max())
    risk = _risk(checker, states, worst, enough=min(_RISK_SLACK * worst, 1))
    # Proving a line swept is slow, and the riskiest row mostly shows that it is no use trying.
    may_be_safe = checker.is_safe(states[risks.argmax()])
    if may_be_safe and all(checker.first_unproved(start, end, locate=False) is None for start, end in lines):
        return MotionCheck(Verdict.SAFE, None, 0.0, None, allowed(model.guarantee, "all of it", swept=True), risk)
    if not 0 < max_risk >= risk:
        if first := _earliest(_faults(model, states, controls, allow_unsure=False, max_risk=max_risk)):
            return _refusal(states, replace(first, verdict=Verdict.UNSURE), risk)
        risk = min(risk, _risk(checker, states, worst, enough=max_risk))
    reason = "it is not proved safe, but wherever it is not, its risk is within the limit"
    return MotionCheck(Verdict.UNSURE, None, 0.0, None, reason, risk)


def _risk(checker: Checker, states: Floats, risk: float, enough: float) -> float:
    """Raises `risk` to a bound for the whole motion, which is not refined below `enough`."""
    for start, end in pairwise(states):
        risk = max(risk, checker.motion_risk(start, end, max(risk, enough)))
    return risk


def _refusal(states: Floats, first: _Fault, risk: float) -> MotionCheck:
    state = states[first.row].copy()
    if first.fraction:
        state += first.fraction * (states[first.row + 1] - state)
    return MotionCheck(first.verdict, first.row, first.fraction, state, str(first), risk)


def _earliest(faults: Iterable[_Fault]) -> _Fault | None:
    return min(faults, key=lambda fault: (fault.row, fault.fraction), default=None)


def _faults(
    model: Model, states: Floats, controls: Floats, allow_unsure: bool, only_unsafe: bool = False, max_risk: float = 0.0
) -> Iterator[_Fault]:
    """The first fault under the rules on states, under each other rule, and under the dynamics."""
    system = model.problem.system
    walks: list[tuple[Checker, Iterable[tuple[Floats, Floats]]]] = [
        (model.checker, zip(states, np.vstack([states[1:], states[-1:]]), strict=True))
    ]
    walks += [(each, spans(each.rules[0], system, states, controls)) for each in model.motion_checkers]
    for checker, segments in walks:
        for row, (start, end) in enumerate(segments):
            fault = _segment_fault(model, checker, row, start, end, allow_unsure, max_risk)
            if fault and (fault.verdict == Verdict.UNSAFE or not only_unsafe):
                yield fault
                break
    with np.errstate(all="ignore"):
        errors = abs(dynamics_errors(system, states, controls))
    tolerance = model.problem.contact_tolerance
    for row, column in np.argwhere(errors > tolerance if only_unsafe else ~(errors <= tolerance))[:1]:
        name, error = system.states[column], errors[row, column]
        if np.isnan(error):
            yield _Fault(int(row), 0.0, Verdict.UNSURE, f"the dynamics give no number for the next {name}")
        else:
            reason = f"the next row breaks the dynamics: {name} is off by {error:.3g}, and {tolerance:g} is allowed"
            yield _Fault(int(row), 0.0, Verdict.UNSAFE, reason)


def _segment_fault(
    model: Model, checker: Checker, row: int, start: Floats, end: Floats, allow_unsure: bool, max_risk: float
) -> _Fault | None:
    def fault(fraction: float, point: Floats) -> _Fault:
        reason = describe(checker, point, model.problem, model.guarantee)
        if 0 < max_risk < (risk := checker.risks(point[None])[0]) < 1:
            reason = f"{about_risk(risk, max_risk)}; {reason}"
        return _Fault(row, fraction, checker.verdict(point), reason)

    if (proved := checker.first_unproved(start, end, allow_unsure, max_risk=max_risk)) is None:
        return None
    if (start == end).all() or not np.isfinite(end - start).all():
        if not checker.accepts_each(start[None], max_risk, allow_unsure)[0]:
            return fault(0.0, start)
        if (start == end).all():
            return None
        name = checker.inputs[int(np.isfinite(end - start).argmin())]
        return _Fault(row, 0.0, Verdict.UNSURE, f"{name} is not a finite number in the next row")
    fractions = proved + (1 - proved) * _PROBES
    points = start + fractions[:, None] * (end - start)
    bad = np.flatnonzero(~checker.accepts_each(points, max_risk, allow_unsure))
    if len(bad) and (allow_unsure or _PROBES[bad[0]] < _NEAR[bool(checker.surroundings)]):
        return fault(float(fractions[bad[0]]) if allow_unsure else proved, points[bad[0]])
    edge = f"within a risk of {max_risk:g}" if max_risk else "safe" if model.guarantee == "estimated" else "proved safe"
    return _Fault(row, proved, Verdict.UNSURE, f"it runs too close to the edge of what is {edge}; keep further off")
