"""Proves a whole motion safe, on the straight lines between its rows too."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...errors import InputError
from ...verdict import Verdict
from ..checker import Checker
from ..model import Model
from ..wording import describe
from .rules import dynamics_errors, short_way, spans

# How far past the end of a proof to look for the point that stopped it, as shares of the rest of the segment.
_PROBES = np.concatenate([[0], np.geomspace(1e-9, 1e-2, 22), np.linspace(0.01, 1, 100)])


@dataclass(frozen=True, eq=False)
class MotionCheck:
    """`unsafe` if any place on the motion is. The place given is the first that is not proved safe."""

    verdict: Verdict
    row: int | None  # the place follows this row, counted from 0; None for a safe motion
    fraction: float  # how far it is toward the next row
    state: Floats | None
    reason: str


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


def check_motion(model: Model, states: ArrayLike, controls: ArrayLike | None = None) -> MotionCheck:
    """Check (rows, states) and, for a system with controls, (rows - 1, controls) against every constraint.

    With dynamics each row must also follow from the one before, within the problem's contact tolerance.
    Raises InputError for a wrong shape.
    """
    rows, inputs = checked_motion(model, states, controls)
    result = _check(model, rows, inputs)
    if not np.isfinite(rows).all() or model.problem.system.dynamics:
        return result
    # Past half a turn, one controller goes the way that the numbers say and another goes the short way round.
    unwrapped = short_way(model.problem.system, rows)
    if np.array_equal(unwrapped, rows) or (other := _check(model, unwrapped, inputs)).verdict == result.verdict:
        return result
    doubted = other if result.verdict == Verdict.SAFE else result
    note = "a continuous joint jumps by more than half a turn, and the way round matters; unwrap it, or add rows"
    return replace(doubted, verdict=Verdict.UNSURE, reason=f"{doubted.reason}; {note}")


def passes(model: Model, states: Floats, controls: Floats, allow_unsure: bool) -> bool:
    """Whether the motion is proved safe or, with `allow_unsure`, proved to have no place that is `unsafe`."""
    if not allow_unsure:
        return check_motion(model, states, controls).verdict == Verdict.SAFE
    finite = np.isfinite(states).all() and np.isfinite(controls).all()
    return bool(finite) and not any(_faults(model, states, controls, allow_unsure=True))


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


def _check(model: Model, states: Floats, controls: Floats) -> MotionCheck:
    first = _earliest(_faults(model, states, controls, allow_unsure=False))
    if first is None:
        reason = f"every constraint that explains the demonstrations allows all of it (guarantee: {model.guarantee})"
        return MotionCheck(Verdict.SAFE, None, 0.0, None, reason)
    verdict, reason = first.verdict, str(first)
    if verdict != Verdict.UNSAFE:
        faults = _faults(model, states, controls, allow_unsure=True, only_unsafe=True)
        if unsafe := _earliest(faults):
            verdict, reason = Verdict.UNSAFE, f"{reason}; and unsafe {unsafe}"
    state = states[first.row].copy()
    if first.fraction:
        state += first.fraction * (states[first.row + 1] - state)
    return MotionCheck(verdict, first.row, first.fraction, state, reason)


def _earliest(faults: Iterable[_Fault]) -> _Fault | None:
    return min(faults, key=lambda fault: (fault.row, fault.fraction), default=None)


def _faults(
    model: Model, states: Floats, controls: Floats, allow_unsure: bool, only_unsafe: bool = False
) -> Iterator[_Fault]:
    """The first fault under the rules on states, under each other rule, and under the dynamics."""
    system = model.problem.system
    walks: list[tuple[Checker, Iterable[tuple[Floats, Floats]]]] = [
        (model.checker, zip(states, np.vstack([states[1:], states[-1:]]), strict=True))
    ]
    for rule in model.motion_rules:
        walks.append((Checker(rule.program.inputs, [rule]), spans(rule, system, states, controls)))
    for checker, segments in walks:
        for row, (start, end) in enumerate(segments):
            fault = _segment_fault(model, checker, row, start, end, allow_unsure)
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
    model: Model, checker: Checker, row: int, start: Floats, end: Floats, allow_unsure: bool
) -> _Fault | None:
    def is_bad(verdicts: ArrayLike) -> ArrayLike:
        return np.equal(verdicts, Verdict.UNSAFE) if allow_unsure else np.not_equal(verdicts, Verdict.SAFE)

    def fault(fraction: float, point: Floats) -> _Fault:
        reason = describe(checker, point, model.problem, model.guarantee)
        return _Fault(row, fraction, checker.verdict(point), reason)

    # A point needs no allowance for rounding, so a control may sit exactly at its limit.
    if (start == end).all() or not np.isfinite(end - start).all():
        if is_bad(checker.verdict(start)):
            return fault(0.0, start)
        if (start == end).all():
            return None
        name = checker.inputs[int(np.isfinite(end - start).argmin())]
        return _Fault(row, 0.0, Verdict.UNSURE, f"{name} is not a finite number in the next row")
    proved = checker.first_unproved(start, end, allow_unsure)
    if proved is None:
        return None
    fractions = proved + (1 - proved) * _PROBES
    points = start + fractions[:, None] * (end - start)
    bad = np.flatnonzero(is_bad(checker.classify(points)))
    if len(bad) and (allow_unsure or _PROBES[bad[0]] < 1e-3):
        return fault(float(fractions[bad[0]]) if allow_unsure else proved, points[bad[0]])
    return _Fault(row, proved, Verdict.UNSURE, "it runs too close to the edge of what is proved safe; keep further off")
