"""Stretches in which a tracker lost sight of its target: bridged when short, refused when long."""

from itertools import pairwise

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from .leaps import find_jumps
from .samples import POSITION, QUATERNION, Request, Samples, is_physical

_LEAP = 5  # a step this many times the usual one is no motion
_NEARBY = 10  # samples either side that show what is usual there
_SPIKE_SAMPLES = 3  # the longest glitch
_SPIKE_SHARE = 0.02  # of all samples; a body that reports more often than this is no glitch


def bridge_dropouts(samples: Samples, request: Request) -> None:
    """Replace samples with no value, or at the origin after a leap, by the straight line between their neighbours."""
    times = samples.stamps
    points = samples.stack(axis for axis in POSITION if axis in samples.columns)
    blank = np.isnan(samples.stack(samples.columns).sum(axis=1))
    lost = _origin_leaps(points, blank, times is not None) | blank
    if times is not None and request.options.sampling == "recorded":
        lost[~lost] = _spikes(points[~lost], is_physical(samples, request))
    if not lost.any():
        return
    if lost.all():
        raise InputError(
            f"{request.path}: the tracker never reports a pose; check that it is in view, and record again"
        )
    if times is None:
        raise InputError(
            f"{request.path}, {samples.where(int(lost.argmax()))}: the tracker seems to drop out, and with no time "
            "column the gap cannot be measured; remove those rows, or add a column `t`"
        )
    seen = np.flatnonzero(~lost)
    gaps = [(start, stop) for start, stop in _runs(lost) if start > 0 and stop < len(lost)]
    lengths = [times[stop] - times[start - 1] for start, stop in gaps]
    for (start, _), length in zip(gaps, lengths, strict=True):
        if length > request.options.max_gap + 1e-9:
            raise too_long(request, samples.where(start), "the tracker drops out", length)
    if gaps:
        samples.notes.append(
            f"bridged {len(gaps)} tracker drop-out{'s' * (len(gaps) > 1)} with a straight line, "
            f"the first at {samples.where(gaps[0][0])}, the longest {max(lengths):.3g} s"
        )
    if "qw" in samples.columns:  # q and -q are one orientation: interpolate between the nearer pair
        quaternions = samples.stack(QUATERNION)[seen]
        signs = np.cumprod(np.append(1, np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1, 1)))
        for name in QUATERNION:
            samples.columns[name][seen] *= signs
    for values in samples.columns.values():
        values[lost] = np.interp(times[lost], times[seen], values[seen])
    samples.bridged = lost
    if lost[0]:
        samples.notes.append(f"left out the first {seen[0]} samples, in which the tracker had dropped out")
    if lost[-1]:
        samples.interrupted = True
        samples.notes.append("the tracker drops out at the end, so the last sample that it saw is no goal")
    samples.keep(np.arange(seen[0], seen[-1] + 1))


def too_long(request: Request, where: str, what: str, seconds: float) -> InputError:
    return InputError(
        f"{request.path}, {where}: {what} for {seconds:.3g} s, longer than the {request.options.max_gap:g} s that "
        "may be bridged; record again, or raise `max_gap` under `demonstrations` if the motion was straight there"
    )


def _runs(flags: Bools) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _spikes(points: Floats, physical: bool) -> Bools:
    """A few stray samples, as a reflection gives. More of them are a second body, and are left to be refused."""
    stray = np.zeros(len(points), dtype=bool)
    for out, back in pairwise(np.flatnonzero(find_jumps(points, None, physical)[1]).tolist()):
        leap, miss = np.linalg.norm(points[[out + 1, back + 1]] - points[out], axis=1)
        if back - out <= _SPIKE_SAMPLES and miss < leap / 2 and not stray[out]:
            stray[out + 1 : back + 1] = True
    return stray & (stray.mean() <= _SPIKE_SHARE) if stray.any() else stray


def _origin_leaps(points: Floats, blank: Bools, timed: bool) -> Bools:
    """The origin is a point like any other, unless the track gets there by a leap."""
    at_origin = ~points.any(axis=1)
    lost = np.zeros(len(points), dtype=bool)
    away = ~(at_origin | blank)
    measured = away[1:] & away[:-1]
    if not at_origin.any() or measured.sum() < _NEARBY // 2:
        return lost
    steps = np.where(measured, np.linalg.norm(np.diff(points, axis=0), axis=1), 0)
    usual = np.quantile(steps[measured], 0.95)
    for start, stop in _runs(~away):
        ends = points[[row for row in (start - 1, stop) if 0 <= row < len(points)]]
        leaps = np.linalg.norm(ends, axis=1)
        limit = _LEAP * max(usual, steps[max(0, start - _NEARBY) : stop + _NEARBY].max())
        if timed:
            lost[start:stop] = leaps.max() > limit
        elif len(ends) == 2:  # waypoints may be far apart, so only there and straight back is plain
            lost[start:stop] = leaps.min() > max(limit, _LEAP * np.linalg.norm(ends[1] - ends[0]))
    return lost
