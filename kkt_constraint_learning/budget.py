"""One object that long work asks whether to go on, and tells how far it is."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")

_LEAST_FRACTION = 0.03  # before this much is done, the pace so far says little about the rest
_REPEAT_SECONDS = 0.5  # keeps reports less than a second apart


@dataclass(frozen=True)
class Progress:
    """How far a job is."""

    stage: str  # a few words
    fraction: float  # a rough share of the whole job, from 0 to 1; it never falls
    seconds_left: float | None = field(default=None, compare=False)  # at the pace so far; None until there is one


class OutOfTime(Exception):
    """Unwinds a search. Whoever catches it keeps only what was already proved."""


class Budget:
    """A time limit in seconds, a flag that another thread or a signal may set, and a progress callback."""

    def __init__(
        self,
        seconds: float | None = None,
        stop: Event | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.restart(seconds)
        self.stop = stop or Event()
        self._progress = progress
        self._began, self._done, self._span = time.monotonic(), 0.0, (0.0, 1.0)
        self._stage, self._reported = "", self._began
        self._whole: Budget | None = None  # of which this is a share

    def restart(self, seconds: float | None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds

    def take_over(self, other: "Budget") -> None:
        """From now on follow the other's limit, flag and callback."""
        vars(self).update(vars(other))

    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self._deadline - time.monotonic())

    def check(self) -> None:
        if self.remaining() <= 0:
            raise OutOfTime

    def report(self, stage: str, fraction: float) -> None:
        """Say that `fraction` of the job, or of the current `part` of it, is done. Call it at least once a second."""
        if not self._progress:
            return
        self._stage, self._reported = stage, time.monotonic()
        self._done = done = max(self._done, self._of_whole(fraction))
        left = None
        if done >= _LEAST_FRACTION:
            left = min((time.monotonic() - self._began) * (1 - done) / done, self.remaining())
        self._progress(Progress(stage, done, left))

    def repeat_report(self) -> None:
        """Report again if the last time was long ago: for a solver, which cannot say how far it is."""
        if self._whole:
            self._whole.repeat_report()
        elif self._stage and time.monotonic() - self._reported > _REPEAT_SECONDS:
            self.report(self._stage, 0.0)

    def share(self, fraction: float) -> "Budget":
        """Part of the time that is left, so that one hard step cannot use it all."""
        shared = Budget(self.remaining() * fraction, self.stop)
        shared._whole = self
        return shared

    def each(self, stage: str, items: Collection[Item], start: float = 0.0, end: float = 1.0) -> Iterator[Item]:
        """The items, with a report before each that moves from `start` toward `end`."""
        for index, item in enumerate(items):
            self.report(stage, start + (end - start) * index / len(items))
            yield item

    @contextmanager
    def part(self, start: float, end: float) -> Iterator[None]:
        """Inside it, reports from 0 to 1 stand for `start` to `end`, so a step need not know its place in the job."""
        outer, self._span = self._span, (self._of_whole(start), self._of_whole(end))
        try:
            yield
        finally:
            self._span = outer

    def _of_whole(self, fraction: float) -> float:
        low, high = self._span
        return low + (high - low) * min(max(fraction, 0.0), 1.0)
