"""Hands arrays to the kernel, and spreads its work over the processors."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakKeyDictionary

import numpy as np

from ...problem.robot.body import Arrays, Body
from . import _surroundings

NOT_SWEPT = 127  # as in model/kernel/surroundings_parts.h
_MAX_THREADS = 8
_ARMS: WeakKeyDictionary[Body, object] = WeakKeyDictionary()


def capsule(arrays: Arrays, whole: bool) -> object:
    """Raises ValueError if the arrays do not fit each other."""
    named = tuple((name, each.dtype.name, np.ascontiguousarray(each).reshape(-1)) for name, each in arrays.items())
    return _surroundings.make(named, whole)


def arm_of(body: Body) -> object:
    if body not in _ARMS:
        _ARMS[body] = capsule(body.arrays, whole=False)
    return _ARMS[body]


def in_shares(work: Callable[[int, int], None], most: int = _MAX_THREADS) -> None:
    """Calls `work(share, shares)` for every share, each on a processor of its own."""
    if most < 2:
        return work(0, 1)
    processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    shares = min(processors, most, _MAX_THREADS)
    with ThreadPoolExecutor(shares) as pool:
        others = [pool.submit(work, share, shares) for share in range(1, shares)]
        work(0, shares)
        for other in others:
            other.result()
