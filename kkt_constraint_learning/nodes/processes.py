"""Child processes that do not outlive their parent."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

_PR_SET_PDEATHSIG = 1


def start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    """On Linux the child gets SIGTERM if this process is killed: an orphaned safety node would go on answering."""
    tie: Callable[[], object] | None = None
    if sys.platform == "linux":
        tie = partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, int(signal.SIGTERM))
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=tie)


def stop(processes: Iterable[subprocess.Popen[bytes]], patience: float = 10.0) -> None:
    running = [process for process in processes if process.poll() is None]
    for process in running:
        process.terminate()
    for process in running:
        try:
            process.wait(patience)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def child_process(command: Sequence[str]) -> Iterator[subprocess.Popen[bytes]]:
    process = start(command)
    try:
        yield process
    finally:
        stop([process])
