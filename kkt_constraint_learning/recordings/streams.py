"""What bags, their exports and the live recorder share: joint states merged by name, and the choice of clock."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .demonstration import MissingValues

MAX_AGE = 0.5  # seconds for which a joint's last value may stand in for it
MAX_JITTER = 0.5  # seconds by which a stamp may run backwards before it counts as a reset
_NAMES_REMEMBERED = 50
_TURNS = 4


def stamp_seconds(sec: int, nanosec: int) -> float:
    return sec + nanosec * 1e-9


class ZeroWatch:
    """Notices one joint leaping to exactly zero and straight back, as it does between two publishers."""

    _LEAP = 0.02

    def __init__(self) -> None:
        self._last = math.nan  # the last value that was not zero
        self._last_time = math.nan
        self._step = math.inf  # how far the joint moved to get there
        self._at_zero = False
        self._slow_bounces = 0

    def bounced(self, value: float, time: float) -> bool:
        if value == 0:
            self._at_zero = True
            return False
        step, leap = abs(value - self._last), abs(self._last)
        bounce = self._at_zero and leap > max(self._LEAP, 4 * self._step, 2 * step)
        elapsed = abs(time - self._last_time)
        self._slow_bounces = self._slow_bounces + 1 if bounce else 0
        self._last, self._last_time, self._at_zero = value, time, False
        self._step = math.inf if math.isnan(step) else step
        return bounce and (elapsed < MAX_AGE or self._slow_bounces >= 3)


def second_publisher(place: str, joint: str) -> InputError:
    return InputError(
        f"{place}: {joint} leaps to exactly zero and back, so a second publisher (likely joint_state_publisher) "
        "is sending zeros for the same joints; stop it and record again"
    )


class JointMerger:
    """Turns JointState-like messages, in the order received, into whole states. It keeps one value a joint.

    `place` (a file, a topic) starts each error. Times are seconds on any one clock; receive time is best.
    """

    def __init__(self, joints: Sequence[str], place: str, max_age: float = MAX_AGE) -> None:
        self._index = {name: i for i, name in enumerate(joints)}
        self._place = place
        self._max_age = max_age
        self._values = [math.nan] * len(joints)
        self._times = [math.nan] * len(joints)
        self._missed = [0] * len(joints)  # our messages since each joint's last
        self._watches = [ZeroWatch() for _ in joints]
        self._others: dict[str, None] = {}

    def add(self, names: Sequence[str], positions: Iterable[float], time: float) -> Floats | None:
        """The state after this message; None if it moves none of our joints, or some joint is yet to be heard.

        Raises InputError for a malformed message, a second publisher of zeros or a stale joint.
        """
        ours = [name for name in names if name in self._index]
        if len(ours) < len(names) and len(self._others) < _NAMES_REMEMBERED:
            self._others.update((name[:100], None) for name in names[:_NAMES_REMEMBERED] if name not in self._index)
        values = [float(value) for value in positions] if ours else []
        if not values:  # another device's joints, or only velocities
            return None
        if len(values) != len(names):
            raise InputError(
                f"{self._place}: a message has {len(names)} names and {len(values)} positions, "
                "so they cannot be matched; fix the publisher and record again"
            )
        if len(set(ours)) < len(ours):
            twice = next(name for name in ours if ours.count(name) > 1)
            raise InputError(f"{self._place}: a message names {twice} twice; fix the publisher and record again")
        heard = False
        self._missed = [count + 1 for count in self._missed]
        for name, value in zip(names, values, strict=True):
            i = self._index.get(name)
            if i is not None and math.isfinite(value):
                if self._watches[i].bounced(value, time):
                    raise second_publisher(self._place, name)
                self._values[i], self._times[i], self._missed[i], heard = value, time, 0, True
        if self.missing():
            return None
        # After a pause of the whole topic, each publisher gets its turn before it counts as stale.
        self._refuse_stale([name for name in self.stale(time) if self._missed[self._index[name]] > _TURNS])
        return np.array(self._values) if heard else None

    def missing(self) -> list[str]:
        """The joints not heard yet."""
        return [name for name, i in self._index.items() if math.isnan(self._values[i])]

    def stale(self, now: float) -> list[str]:
        """The joints last heard more than `max_age` before `now`."""
        return [name for name, i in self._index.items() if now - self._times[i] > self._max_age]

    def _refuse_stale(self, joints: list[str]) -> None:
        if joints:
            raise InputError(
                f"{self._place}: {', '.join(joints)} went stale: no position for over {self._max_age:g} s while other "
                "messages arrived; check its driver and record again, or leave it out of `system.joints`"
            )

    def check_complete(self, now: float | None = None) -> None:
        """Call at the end: raises InputError naming the joints that never came, or are stale by `now`."""
        if now is not None:
            self._refuse_stale(self.stale(now))
        if missing := self.missing():
            others = f" (other joints there: {', '.join(self._others)})" if self._others else ""
            raise MissingValues(
                f"{self._place}: no position for {', '.join(missing)}{others}; "
                "check the topic and the joint names, or list the joints that matter in `system.joints`",
                missing,
            )


@dataclass(frozen=True, eq=False)
class Timeline:
    """Take samples `rows`, in that order; `times` are theirs, strictly increasing from zero."""

    rows: Ints
    times: Floats
    notes: tuple[str, ...]


def order_in_time(stamps: Floats, received: Floats | None, place: str) -> Timeline | None:
    """Put samples on one clock, never mixing the two. None if neither clock advances.

    Stamps that are unset or frozen give way to receive time, jitter is sorted, and a reset raises InputError.
    Of messages with one stamp the last is kept, being the whole state; with no `received`, all are.
    """
    notes = []
    clock = stamps
    if fault := _fault(stamps, received):
        if received is None or _fault(received, None):
            return None
        clock = received
        notes.append(f"{fault}, so receive time is used")
    behind = np.maximum.accumulate(clock) - clock
    if behind.any():
        _refuse_reset(clock, behind, place)
        notes.append(f"{np.count_nonzero(behind)} samples were out of order, and are sorted by time")
    rows = np.argsort(clock, kind="stable")
    times = clock[rows] - clock[rows[0]]
    advances = np.diff(times) > 0
    if advances.all():
        return Timeline(rows, times, tuple(notes))
    if received is not None and clock is stamps:
        last = np.append(advances, True)
        return Timeline(rows[last], times[last], tuple(notes))
    first = np.flatnonzero(np.append(True, advances))
    end = times[-1] + np.median(np.diff(times[first]))
    spread = np.interp(np.arange(len(rows)), np.append(first, len(rows)), np.append(times[first], end))
    notes.append(f"{len(rows) - len(first)} samples repeat a time, and are spread evenly up to the next")
    return Timeline(rows, spread, tuple(notes))


def _refuse_reset(clock: Floats, behind: Floats, place: str) -> None:
    """Jitter is small beside the whole recording, and over within a few samples."""
    index = np.arange(len(clock))
    samples_behind = index - np.maximum.accumulate(np.where(behind == 0, index, 0))
    reset = (behind > min(MAX_JITTER, 0.4 * np.ptp(clock))) | ((samples_behind > 5) & (behind > 0.05))
    if reset.any():
        at = int(np.argmax(reset))
        at -= int(samples_behind[at]) - 1
        raise InputError(
            f"{place}: time goes back by {behind[at]:.3g} s at sample {at + 1}, so the clock was reset "
            "or two takes were joined; split the recording there, number a table's takes in a column `episode`, "
            "or record again"
        )


def _fault(stamps: Floats, received: Floats | None) -> str:
    """Why these stamps are no clock; empty if they are one."""
    if not np.isfinite(stamps).all():
        return "some stamps are missing"
    if not stamps.any():
        return "the stamps are all zero"
    if np.ptp(stamps) == 0:
        return "the stamps never advance"
    if received is None or not np.isfinite(received).all() or np.ptp(received) == 0:
        return ""
    steps, waits = np.diff(stamps), np.abs(np.diff(received))
    leaps = steps > MAX_JITTER + 100 * waits
    if leaps.any() and (steps.min() < -MAX_JITTER or steps[leaps].max() > 100 * np.median(np.abs(steps))):
        return "the stamps come from more than one clock"
    if np.count_nonzero((steps < 0) & (stamps[1:] == 0)) > 1:
        return "some stamps are zero"
    changes = np.concatenate([[0], np.flatnonzero(steps) + 1, [len(stamps)]])
    if (received[changes[1:] - 1] - received[changes[:-1]]).max() > MAX_AGE or len(changes) < len(stamps) / 4:
        return "the stamps stand still while messages arrive"
    return ""
