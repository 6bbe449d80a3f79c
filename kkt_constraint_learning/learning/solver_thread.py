"""Runs a solver on another thread, so that this one still sees signals, keeps to the budget and reports progress."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from ..budget import Budget

_POLL_SECONDS = 0.05  # short enough that cancelling feels immediate

Result = TypeVar("Result")


def run_within(budget: Budget, solve: Callable[[], Result], interrupt: Callable[[], object]) -> Result:
    """What `solve` returns, by itself or after `interrupt` was called at the end of the budget."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve)
        try:
            while not running.done() and (left := budget.remaining()) > 0:
                wait([running], min(_POLL_SECONDS, left))
                budget.repeat_report()
        finally:
            while not running.done():  # a solver misses a request that comes before it has started
                interrupt()
                wait([running], _POLL_SECONDS)
    return running.result()
