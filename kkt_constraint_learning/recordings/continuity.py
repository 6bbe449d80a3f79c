"""Whether a take is one motion, seen from end to end."""

from itertools import pairwise

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from .dropouts import too_long
from .leaps import LEAP_RATIO, MIN_STEP, MIN_STEPS, SourceWatch, find_jumps, two_sources
from .samples import POSITION, Request, Samples, is_physical

_SILENT_PERIODS = 10  # a wait this many times the usual one is a silence, if it is also over `max_gap`
_SILENT_STEP = 5  # a step this many times the usual one shows that things moved during a silence
_UNTIMED_PERIOD = 0.05  # seconds that a row counts for where there is no clock
_STRAY_VALUES = 2  # different states that may come before a take's real start


def drop_stray_start(samples: Samples, request: Request) -> None:
    """A driver often sends zeros, or its last pose, before it has heard from the robot."""
    if request.options.sampling != "recorded" or samples.is_plan or request.layout.controls:
        return
    states = _compared(samples.stack(request.layout.states), request)
    leaps = np.flatnonzero(find_jumps(states, samples.stamps, is_physical(samples, request))[1])
    changes = np.cumsum(np.diff(states, axis=0).any(axis=1))  # a value may be sent many times
    if len(leaps) == 1 and changes[leaps[0]] <= _STRAY_VALUES and samples.stamps is not None:
        first = int(leaps[0]) + 1
        samples.notes.append(f"left out the first {first} sample(s), from which it leaps at {samples.where(first)}")
        samples.keep(np.arange(first, len(states)))


def check_sources(samples: Samples, states: Floats, request: Request) -> None:
    """Refuse rows that alternate between two motions."""
    if samples.is_plan or not (request.options.sampling == "recorded" or samples.received is not None):
        return
    states = _compared(states, request)
    if len(states) <= MIN_STEPS or not np.ptp(states, axis=0).any():
        return
    scale = 1.0 if is_physical(samples, request) else 2 / np.linalg.norm(np.ptp(states, axis=0))
    steps = np.linalg.norm(np.diff(states, axis=0), axis=1) * scale
    if steps.max() <= MIN_STEP:
        return
    times = np.arange(len(states)) * _UNTIMED_PERIOD if samples.stamps is None else samples.stamps
    watch = SourceWatch()
    for row, (state, time) in enumerate(zip(states * scale, times.tolist(), strict=True)):
        if watch.bounced(state.tolist(), time):
            sizes = np.abs(watch.jump) / scale
            place, name = f"{request.path}, {samples.where(row - 1)}", request.layout.states[sizes.argmax()]
            error = two_sources(place, name, sizes.max(), of_joints=not request.is_spatial)
            if samples.lines is None:
                raise error
            raise InputError(f"{error}, or name the column that tells them apart: `columns: {{body: NAME}}`")


def find_breaks(samples: Samples, states: Floats, request: Request) -> tuple[Bools, list[tuple[int, int]]]:
    """The steps that were not seen, and the (start, stop) of each take in these rows.

    A leap, or a long silence during which things moved, would pass for a straight and safe stretch. It is refused,
    unless the options say to split the rows there.
    """
    options, states = request.options, _compared(states, request)
    recorded = options.sampling == "recorded" and not samples.is_plan
    unseen, leaps = np.zeros((2, len(states) - 1), dtype=bool)
    if recorded:
        unseen, leaps = find_jumps(states, samples.stamps, is_physical(samples, request))
    silences = _silences(samples, states, request)
    if silences.any() and options.leaps == "refuse":
        at = int(silences.argmax())
        if recorded or samples.received is not None or request.layout.pose:
            error = too_long(request, samples.where(at + 1), "the motion leaps after no new samples", silences[at])
            raise InputError(f"{error}; to learn from the parts on each side, set `leaps: split`")
        samples.notes.append(
            f"the motion leaps at {samples.where(at + 1)}, after no new samples for {silences[at]:.3g} s; "
            "in a recording, that stretch counts as a straight line"
        )
    if leaps.any() and options.leaps == "refuse":
        raise _leap(samples, states, int(leaps.argmax()), request)
    cuts = leaps | (silences > 0) if options.leaps == "split" else np.zeros_like(leaps)
    if (unseen & ~cuts).any():
        samples.notes.append(
            f"samples are missing in {np.count_nonzero(unseen & ~cuts)} place(s), "
            f"the first at {samples.where(int((unseen & ~cuts).argmax()) + 1)}; the way between is unknown"
        )
    if samples.bridged is not None:
        unseen |= samples.bridged[1:] | samples.bridged[:-1]
    return unseen, _pieces(cuts, samples, request)


def _compared(states: Floats, request: Request) -> Floats:
    """A tracker's angles are far noisier than its position, so only that shows a leap."""
    return states[:, : len(POSITION)] if request.layout.pose else states


def _silences(samples: Samples, states: Floats, request: Request) -> Floats:
    """For each step, the seconds without news before it if things moved meanwhile, and else zero."""
    seconds = np.zeros(len(states) - 1)
    news = np.flatnonzero(np.append(True, np.diff(states, axis=0).any(axis=1)))  # some trackers repeat their last pose
    if samples.stamps is None or len(news) < 2 * MIN_STEPS:
        return seconds
    waits, steps = np.diff(samples.stamps[news]), np.linalg.norm(np.diff(states[news], axis=0), axis=1)
    silent = waits > max(request.options.max_gap, _SILENT_PERIODS * np.median(waits))
    silent &= steps > _SILENT_STEP * np.quantile(steps[~silent], 0.95)
    seconds[news[1:] - 1] = waits * silent
    return seconds


def _leap(samples: Samples, states: Floats, at: int, request: Request) -> InputError:
    sizes = np.abs(states[at + 1] - states[at])
    column = "name the column that numbers the takes, `columns: {episode: NAME}`, or " * (samples.lines is not None)
    return InputError(
        f"{request.path}, {samples.where(at + 1)}: {request.layout.states[sizes.argmax()]} leaps by {sizes.max():.3g}, "
        f"over {LEAP_RATIO} times the usual step, so several takes were joined or the source changed; "
        f"under `demonstrations`, {column}set `leaps: split` if the motion on each side really happened"
    )


def _pieces(cuts: Bools, samples: Samples, request: Request) -> list[tuple[int, int]]:
    edges = [0, *(np.flatnonzero(cuts) + 1).tolist(), len(cuts) + 1]
    if not cuts.any():
        return [(0, edges[-1])]
    pieces = [(start, stop) for start, stop in pairwise(edges) if stop - start > MIN_STEPS]
    if not pieces:
        raise InputError(f"{request.path}: leaps so often that no part of it is a motion; record it again")
    short = len(edges) - 1 - len(pieces)
    samples.notes.append(
        f"split at {len(edges) - 2} leap(s), the first at {samples.where(edges[1])}"
        + (f"; {short} part(s) of {MIN_STEPS} samples or fewer are left out" if short else "")
    )
    return pieces
