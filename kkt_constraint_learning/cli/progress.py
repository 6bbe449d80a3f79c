"""Progress on standard error, and Ctrl-C as a request to stop."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from ..budget import Progress


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None]]:
    """Quick work prints nothing. A terminal gets one line that is rewritten; a log gets a line every few seconds."""
    latest, done, start, terminal = [Progress("starting", 0)], Event(), time.monotonic(), sys.stderr.isatty()

    def show() -> None:
        while not done.wait(0.5 if terminal else 5):
            line = f"{time.monotonic() - start:4.0f} s {latest[0].fraction:4.0%}  {latest[0].stage}"
            print(f"\r\033[K{line}\r" if terminal else line, end="" if terminal else "\n", file=sys.stderr, flush=True)

    printer = Thread(target=show, daemon=True)
    printer.start()
    try:
        yield lambda progress: latest.__setitem__(0, progress)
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
