"""The states that a take certainly passed through, between its samples too."""

import numpy as np

from ...arrays import Floats
from ...problem.robot.body import Body
from ...recordings.demonstration import Demonstration
from . import _surroundings

_MAX_WAIT = 0.12  # s between two samples that may be joined: a recording at 10 Hz, with jitter
_MAX_SPEED = 5.0  # m/s of any point of the arm; a faster step is a leap
_UNSEEN_ACCELERATION = 2.0  # m/s²: assumed between two samples even where their neighbours show none
_LEAST_STEP = 0.001  # m between the states that fill a step
_GRAIN = 2.0**-17  # rad or m: states are rounded to it, which halves their size in a model file


def anchors(body: Body, take: Demonstration, tolerance: float) -> Floats:
    """Rows of a state and its slack: the arm was within that many metres of that state at some moment.

    Every observed sample is within 5/6 of `tolerance` of a row, slack included. Steps are filled in only where the
    neighbouring samples show that the motion was nearly straight, so a gap or a leap adds nothing.
    """
    levers = body.arrays["part_levers"].max(axis=0)
    stretches = [np.zeros((0, len(levers) + 1))]
    for rows in take.observed():
        states = np.asarray(take.states[rows], dtype=float)
        filled = _filled(body, states, None if take.times is None else take.times[rows], levers, tolerance)
        keep = np.zeros(len(filled), dtype=bool)
        _surroundings.thin(filled, np.append(levers, 0), 0.48 * tolerance, keep)
        stretches.append(filled[keep])
    found = np.vstack(stretches)
    if (error := levers.sum() * _GRAIN / 2) < 0.01 * tolerance:
        found[:, :-1] = np.rint(found[:, :-1] / _GRAIN) * _GRAIN
        found[:, -1] = np.ceil((found[:, -1] + error) / _GRAIN) * _GRAIN
    return found


def take_states(body: Body, take: Demonstration, tolerance: float = 0.01) -> Floats:
    """The states of `anchors`, between which no point of the arm moves by much more than half of `tolerance`."""
    return np.ascontiguousarray(anchors(body, take, tolerance)[:, :-1])


def displacements(body: Body, starts: Floats, ends: Floats) -> Floats:
    """For each pair of states, a bound on how far any point of the arm is in one from itself in the other."""
    change, farthest = body.poses(ends) - body.poses(starts), np.zeros(len(starts))
    for part in np.flatnonzero(body.moving).tolist():
        hull, margin = body.rows("hull", part), body.arrays["part_margin"][part]
        sides = np.array([hull.min(axis=0) - margin, hull.max(axis=0) + margin])
        corners = np.array([[x, y, z, 1] for x in sides[:, 0] for y in sides[:, 1] for z in sides[:, 2]])
        moved = (change[:, part].reshape(-1, 4) @ corners.T).reshape(-1, 3, 8)
        farthest = np.maximum(farthest, (moved**2).sum(axis=1).max(axis=1))
    return np.sqrt(farthest)


def _filled(body: Body, states: Floats, times: Floats | None, levers: Floats, tolerance: float) -> Floats:
    steps = np.diff(states, axis=0)
    counts, bows = np.ones(len(steps), dtype=np.int64), np.zeros(len(steps))
    if times is not None and len(steps) > 1:
        waits = np.maximum(np.diff(times), 1e-9)
        needed = np.ceil(abs(steps) @ levers / max(tolerance / 4, _LEAST_STEP))
        long = np.flatnonzero((needed > 1) & (waits <= _MAX_WAIT))
        bows[long] = _bows(body, states, waits, long)
        is_slow = displacements(body, states[long], states[long + 1]) <= _MAX_SPEED * waits[long]
        joined = long[is_slow & (bows[long] <= tolerance / 3) & (abs(steps[long]) @ levers <= 2.0)]
        counts[joined] = needed[joined]
    step = np.repeat(np.arange(len(steps)), counts)
    along = (np.arange(len(step)) - np.repeat(counts.cumsum() - counts, counts)) / counts[step]
    rows = np.column_stack([states[step] + along[:, None] * steps[step], 4 * along * (1 - along) * bows[step]])
    return np.vstack([rows, np.append(states[-1], 0)])


def _bows(body: Body, states: Floats, waits: Floats, chosen: np.ndarray) -> Floats:
    """How far the arm may have strayed from the straight line, in the middle of each chosen step.

    A quarter of the changes of velocity at its two ends, times its duration: exact if the whole change was one
    corner in the middle, and twice what a steady acceleration gives.
    """
    velocities, middles = np.diff(states, axis=0) / waits[:, None], (states[chosen] + states[chosen + 1]) / 2
    total = np.zeros(len(chosen))
    for side in (-1, 1):
        neighbour = np.where((chosen + side >= 0) & (chosen + side < len(waits)), chosen + side, chosen - side)
        change = (velocities[neighbour] - velocities[chosen]) * waits[chosen, None] / 4
        total += displacements(body, middles, middles + change)
    return np.asarray(np.maximum(total, _UNSEEN_ACCELERATION * waits[chosen] ** 2 / 8))
