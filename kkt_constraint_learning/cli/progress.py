"""Progress on standard error, and Ctrl-C as a request to stop."""

import shutil
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from ..budget import Progress

_TERMINAL_SECONDS, _LOG_SECONDS = 0.5, 5.0  # between lines


def progress_text(progress: Progress, elapsed: float, age: float) -> str:
    """One line, for a report that was made `age` seconds ago. An estimate that has run out is not repeated."""
    left = None if progress.seconds_left is None else progress.seconds_left - age
    outlook = f"about {_duration(left)} left" if left is not None and left > 0 else "time left unknown"
    if progress.fraction >= 1:
        outlook = "finishing"
    return f"{progress.fraction:4.0%}  {progress.stage}  ({_duration(elapsed)} so far, {outlook})"


def _duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None]]:
    """Quick work prints nothing. A terminal gets one line that is rewritten; a log gets a line every few seconds."""
    done, start, terminal = Event(), time.monotonic(), sys.stderr.isatty()
    latest = [(Progress("starting", 0), start)]

    def show() -> None:
        while not done.wait(_TERMINAL_SECONDS if terminal else _LOG_SECONDS):
            (progress, made), now = latest[0], time.monotonic()
            line = progress_text(progress, now - start, now - made)
            if terminal:  # a line that wraps could not be rewritten
                line = f"\r\033[K{line[: shutil.get_terminal_size().columns - 1]}\r"
            print(line, end="" if terminal else "\n", file=sys.stderr, flush=True)

    printer = Thread(target=show, daemon=True)
    printer.start()
    try:
        yield lambda progress: latest.__setitem__(0, (progress, time.monotonic()))
    finally:
        done.set()
        printer.join()
        if terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


@contextmanager
def stop_on_interrupt() -> Iterator[Event]:
    """The first Ctrl-C sets the event, and the second interrupts as usual."""
    stop = Event()

    def request(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, request)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
