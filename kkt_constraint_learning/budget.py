"""One object that long work asks whether to go on, and tells how far it is."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event


@dataclass(frozen=True)
class Progress:
    """`stage` is a few words; `fraction` is a rough share of the whole job, from 0 to 1."""

    stage: str
    fraction: float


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
        if self._progress:
            self._progress(Progress(stage, fraction))
