"""Steps that no motion made: between two sources, between joined takes, or over lost samples."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError

MIN_STEP = 0.02  # metres or radians; a shorter jump is within a driver's noise and the gap between two links
MIN_LEAP = 0.1  # metres or radians; a shorter jump, such as fingers that snap shut, refuses no take
GAP_RATIO = 3  # a step this many times the usual one has samples missing; one lost sample only doubles it
LEAP_RATIO = 8  # no arm or hand speeds up this much within one sample, and white noise never gets there
NEARBY = 5  # steps on each side that show what is usual there
MIN_STEPS = 10  # with fewer, nothing is usual
BOUNCE_TIME = 0.5  # seconds within which a jump and its return are two sources, and not two moves


def two_sources(place: str, name: str, size: float, of_joints: bool = True) -> InputError:
    other = "a second publisher (a simulator or joint_state_publisher)" if of_joints else "a second publisher or body"
    return InputError(
        f"{place}: {name} leaps by {size:.3g} and straight back, so two sources are mixed, as when {other} "
        "shares the topic; record one of them alone"
    )


class SourceWatch:
    """Follows states as they come, and notices when they alternate between two tracks."""

    _REMEMBERED = 16
    _WARM_UP = 4
    _ZIGZAGS = 10  # in a row show two tracks even where they are too close for a leap; noise gives a few

    def __init__(self, wrapping: Sequence[int] = ()) -> None:
        """`wrapping` lists the angles for which a full turn is no step."""
        self.leapt = False  # whether the last state jumped from the one before
        self.jump: list[float] = []  # that jump, in each coordinate
        self._wrapping = wrapping
        self._here: Sequence[float] | None = None
        self._there: Sequence[float] | None = None  # where the last jump set off
        self._before: Sequence[float] | None = None  # the state before `_here`
        self._zigzags = 0
        self._here_time = self._there_time = math.nan
        self._steps: deque[float] = deque(maxlen=self._REMEMBERED)

    def bounced(self, state: Sequence[float], time: float) -> bool:
        """Whether this state, in metres and radians, jumps back to the track that an earlier jump left."""
        before, here, left = self._before, self._here, self._here_time
        self._before = here
        self._here, self._here_time, self.leapt = state, time, False
        if here is None:
            return False
        step = back = math.hypot(*self._difference(state, here))
        bounce = False
        if step > MIN_STEP:
            if self._there is not None and abs(time - self._there_time) < BOUNCE_TIME:
                back = min(step, math.hypot(*self._difference(state, self._there)))
            # The largest few of the recent steps may be jumps themselves.
            usual = sorted(self._steps)[-1 - len(self._steps) // 4] if self._steps else 0.0
            if step > LEAP_RATIO * usual or back < step / LEAP_RATIO:
                self._there, self._there_time = here, left
            self.leapt = step > LEAP_RATIO * usual and len(self._steps) >= self._WARM_UP
            self.jump = self._difference(state, here)
            bounce = self.leapt and back < step / 2
        self._steps.append(back)
        is_back = step > MIN_STEP and before and math.hypot(*self._difference(state, before)) < step / GAP_RATIO
        self._zigzags = self._zigzags + 1 if is_back and abs(time - left) < BOUNCE_TIME else 0
        return bounce or self._zigzags >= self._ZIGZAGS

    def _difference(self, state: Sequence[float], other: Sequence[float]) -> list[float]:
        difference = [a - b for a, b in zip(state, other, strict=True)]
        for index in self._wrapping:
            difference[index] = math.remainder(difference[index], math.tau)
        return difference


def find_jumps(states: Floats, times: Floats | None, is_physical: bool) -> tuple[Bools, Bools]:
    """For each step: whether it passes over motion that was not seen, and whether no motion could have made it.

    `is_physical` says that states are in metres and radians. Otherwise their own extent stands in for a metre.
    """
    lengths = np.linalg.norm(np.diff(states, axis=0), axis=1)
    unseen, leaps = np.zeros((2, len(lengths)), dtype=bool)
    moves = np.flatnonzero(lengths)  # some drivers repeat their last state
    if len(moves) < MIN_STEPS:
        return unseen, leaps
    metre = 1.0 if is_physical else float(np.linalg.norm(np.ptp(states, axis=0))) / 2
    steps = lengths[moves]
    usual = _usual(steps)
    unseen[moves] = steps > np.maximum(GAP_RATIO * usual, MIN_STEP * metre)
    leaps[moves] = steps > np.maximum(LEAP_RATIO * usual, MIN_LEAP * metre)
    if times is not None:  # an end has neighbours on one side only, so its clock must show the loss too
        waits = np.diff(times)
        unseen[[0, -1]] &= leaps[[0, -1]] | (waits[[0, -1]] > 2 * np.median(waits))
    if times is not None and leaps.any():  # a long step is a fair one if it took its time
        speeds = steps / np.diff(times[np.append(0, moves + 1)])
        leaps[moves] &= speeds > GAP_RATIO * _usual(speeds)
    return unseen, leaps


def _usual(values: Floats) -> Floats:
    """For each value, the largest of the medians just before and just after it, and the upper quartile of all."""
    padded = np.pad(values, NEARBY, mode="reflect")
    medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, NEARBY), axis=1)
    return np.asarray(np.maximum(medians[: len(values)], medians[NEARBY + 1 :]).clip(np.quantile(values, 0.75)))
