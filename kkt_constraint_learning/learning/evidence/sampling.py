"""From a recording's samples to rows that are evidence."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...problem.definition import Problem
from ...problem.system import TIME
from ...recordings.demonstration import Demonstration

_ROUNDED_DIGITS = range(4, 9)  # fewer decimals are typed, and meant exactly; more are below every tolerance


def rounding_error(motion: Demonstration) -> float:
    """Half the last decimal, if the file was saved with so few that it would look like a force."""
    values = np.concatenate([motion.states.ravel(), motion.controls.ravel()])
    digits = next((count for count in range(_ROUNDED_DIGITS.stop) if np.array_equal(values.round(count), values)), 0)
    return 0.5 * 10.0**-digits if digits in _ROUNDED_DIGITS else 0.0


def gap_error(motion: Demonstration, timeless: bool, bridged_only: bool = False) -> float:
    """How far the motion may be from the straight lines across its gaps. It adds to the stated noise.

    One corner in a gap is off the line by at most half of what the line differs from the motion on either side.
    With `bridged_only`, a gap counts only if the reader filled it with rows.
    """
    if not motion.gaps:
        return 0.0
    states, unseen = motion.states, np.isin(np.arange(len(motion.states) - 1), motion.gaps)
    clock = motion.times
    if timeless or clock is None:
        clock = np.append(0, np.linalg.norm(np.diff(states, axis=0), axis=1).cumsum())
    edges, worst = np.diff(unseen.astype(int), prepend=0, append=0), 0.0
    for first, last in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
        if bridged_only and last - first == 1:
            continue
        span, line = clock[last] - clock[first], states[last] - states[first]
        before, after = np.transpose([np.interp([clock[first] - span, clock[last] + span], clock, x) for x in states.T])
        corner = abs(np.array([states[first] - before, after - states[last]]) - line).max() / 2
        worst = max(worst, corner, np.ptp(motion.controls[first : last + 1], axis=0).max(initial=0))
    return float(worst)


def spaced(states: Floats, spacing: float) -> Ints:
    """The first row, each row that is more than `spacing` from the last one taken, and the last row."""
    rows, values = [0], states.tolist()
    for row in range(1, len(values) - 1):
        if max(abs(a - b) for a, b in zip(values[row], values[rows[-1]], strict=True)) > spacing:
            rows.append(row)
    return np.array([*rows, len(values) - 1])


def resample_in_time(problem: Problem, motion: Demonstration, noise: float) -> tuple[Demonstration, Ints]:
    """The motion at the system's dt, without its rests at either end, and the sample nearest to each new row."""
    dt, task = problem.system.dt or 1.0, problem.tasks[motion.task]
    if motion.times is None:
        raise InputError(f"{motion.name}: has no times; add a column t, or set `sampling: waypoints`")
    programs = [problem.system.dynamics, *(term.program for term in task.cost), *(k.program for k in task.known)]
    programs += [constraint.program for constraint in problem.unknown.values()]
    first, last = 0, len(motion.states) - 1
    if not any(program and TIME in program.inputs for program in programs):
        first = max(int((abs(motion.states - motion.states[0]).max(axis=1) > 2 * noise).argmax()) - 1, 0)
    if task.goal == problem.system.states:
        last -= max(int((abs(motion.states[::-1] - motion.states[-1]).max(axis=1) > 2 * noise).argmax()) - 1, 0)
    steps = (motion.times[last] - motion.times[first]) / dt
    if not 1 <= steps + 1e-6 < 1e5:
        raise InputError(f"{motion.name}: moves for {steps:.3g} steps of dt = {dt:g} s; check system.dt and its times")
    times = motion.times[first] + dt * np.arange(int(steps + 1e-6) + 1)
    rows = np.searchsorted(motion.times, times + 1e-6 * dt, side="right") - 1
    states = np.stack([np.interp(times, motion.times, column) for column in motion.states.T], axis=1)
    cut = motion.interrupted or times[-1] < motion.times[-1] - 1e-6 * dt
    controls = motion.controls[rows[:-1]]
    return replace(motion, states=states, controls=controls, times=times - times[0], interrupted=cut), rows
