"""Any recording, read into a demonstration."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..files import PathLike
from .continuity import check_sources, drop_stray_start, find_breaks
from .demonstration import Demonstration, Layout, NoMotion, WrongUnits
from .dropouts import bridge_dropouts
from .formats.choice import read_samples
from .options import ReadingOptions
from .poses import measure_orientations, needed_axes, place_positions, to_quaternions
from .samples import MAX_LISTED, POSITION, Request, Samples, is_physical
from .streams import ZeroWatch, order_in_time, second_publisher
from .units import check_joints, check_options, check_scale, convert_units

MAX_VALUE = 1e30  # loggers write the largest float for "no reading", and squares of these stay finite
_UNIT_RATIO = 25  # under half of 57, the least by which two units differ that are likely to be mixed


def read_demonstrations(path: PathLike, layout: Layout, options: ReadingOptions, name: str = "") -> list[Demonstration]:
    """Every take in a recording of any format that docs/recordings.md lists, in SI units and the robot's frame.

    What was repaired is in `notes`. What is ambiguous raises InputError, naming the place and the remedy.
    """
    request = Request(str(path), layout, options)
    check_options(request)
    with np.errstate(all="ignore"):  # blanks are NaN until they are bridged or refused
        episodes = read_samples(request)
        if len(episodes) == 1:
            return _takes(episodes[0], request, name or _name(path))
        return _episodes(episodes, request, name or _name(path))


def read_demonstration(path: PathLike, layout: Layout, options: ReadingOptions) -> Demonstration:
    """The take in a recording that must hold only one."""
    takes = read_demonstrations(path, layout, options)
    if len(takes) > 1:
        raise InputError(f"{path}: holds {len(takes)} takes, where one is needed; save each in a file of its own")
    return takes[0]


def check_frames(takes: Iterable[Demonstration]) -> None:
    """Raise InputError if the takes' poses are given in different frames."""
    frames = list({take.frame: take for take in takes if take.frame}.values())
    if len(frames) > 1:
        first, second = frames[:2]
        raise InputError(
            f"{first.name} is in frame {first.frame!r} and {second.name} in frame {second.frame!r}, so their "
            "positions cannot be compared; use the takes of one frame, or record the others again in it"
        )


def unlike_in_scale(takes: Sequence[Demonstration], layout: Layout) -> str | None:
    """A warning, if one take is so much larger than another that they seem to be in different units."""
    width = len(POSITION) if layout.pose else len(layout.states)
    sizes = [float(np.abs(take.states[:, :width]).max()) for take in takes]
    if not takes or not 0 < _UNIT_RATIO * min(sizes) < max(sizes):
        return None
    small, large = takes[int(np.argmin(sizes))], takes[int(np.argmax(sizes))]
    return (
        f"{large.name} has values up to {max(sizes):.3g} and {small.name} only up to {min(sizes):.3g}; "
        "check that all takes are in the same units"
    )


def _episodes(episodes: list[Samples], request: Request, name: str) -> list[Demonstration]:
    """A take in which nothing moves is left out. Any other fault may be that of the whole file, so it is refused."""
    takes, still = [], []
    for samples in episodes:
        label = f", episode {samples.episode}"
        try:
            takes += _takes(samples, replace(request, path=request.path + label), name + label)
        except NoMotion:
            still.append(samples.episode)
        except InputError as error:
            if isinstance(error, WrongUnits):
                raise
            raise InputError(f"{error} (`skip_episodes: [{samples.episode}]` leaves this take out)") from None
    if not takes:
        raise NoMotion(
            f"{request.path}: nothing moves in any episode that is read; check `skip_episodes` and the columns"
        )
    if still:
        note = f"nothing moves in episode {', '.join(still[:MAX_LISTED])}, which is left out"
        takes[0] = replace(takes[0], notes=(note, *takes[0].notes))
    return takes


def _takes(samples: Samples, request: Request, name: str) -> list[Demonstration]:
    layout = request.layout
    if samples.off_lock and request.options.whole_body:
        raise InputError(f"{request.path}: {samples.off_lock}")
    samples.notes += [samples.off_lock] if samples.off_lock else []
    _check_cells(samples, request)
    _settle_time(samples, request)
    convert_units(samples, request)
    if request.is_spatial:
        _place_in_space(samples, request)
    elif request.is_robot:
        _check_publishers(samples, request)
    _unwrap(samples, layout)
    drop_stray_start(samples, request)
    if request.is_robot:
        check_joints(samples, request)
    states = samples.stack(layout.states)
    check_sources(samples, states, request)
    _check_motion(states, samples, request)
    unseen, pieces = find_breaks(samples, states, request)
    controls = samples.stack(layout.controls)[:-1] if layout.controls else np.empty((len(states) - 1, 0))
    if not np.isfinite(controls).all():
        raise InputError(f"{request.path}: the row with no controls is not the last in time; correct the time column")
    return [
        Demonstration(
            name if len(pieces) == 1 else f"{name}, part {number}",
            states[start:stop],
            controls[start : stop - 1],
            None if samples.stamps is None else samples.stamps[start:stop] - samples.stamps[start],
            tuple(samples.notes) if number == 1 else (),
            samples.interrupted or stop < len(states),
            gaps=tuple(np.flatnonzero(unseen[start : stop - 1]).tolist()),
            frame=samples.frame,
        )
        for number, (start, stop) in enumerate(pieces, 1)
    ]


def _name(path: PathLike) -> str:
    whole = Path(os.path.abspath(path))
    return whole.parent.name if whole.name == "metadata.yaml" else whole.name


def _check_cells(samples: Samples, request: Request) -> None:
    """Every needed value is there, but for the last row's controls and whole samples that a tracker missed."""
    if len(samples) < 2:
        count = "only one sample" if len(samples) else "no samples"
        raise NoMotion(f"{request.path}: has {count}, and a motion needs at least two; record it again")
    excused = np.zeros(len(samples), dtype=bool)
    if request.is_spatial and samples.stamps is not None:
        axes = [name for name in samples.columns if name in POSITION]
        for part in (axes, [name for name in samples.columns if name not in axes]):
            if len(part) > 1:
                excused |= np.isnan(samples.stack(part)).all(axis=1)
    for name, values in samples.columns.items():
        wrong = ~(np.abs(values) < MAX_VALUE) & ~(excused & np.isnan(values))
        wrong[-1] &= name not in request.layout.controls
        if wrong.any():
            row = int(wrong.argmax())
            fault = "has no value" if math.isnan(values[row]) else f"is {values[row]:g}, which is no reading"
            raise InputError(f"{request.path}, {samples.where(row)}: {name} {fault}; fill it in, or remove the row")


def _settle_time(samples: Samples, request: Request) -> None:
    """Leave `stamps` strictly increasing, or None. Without a clock, rows stay as they are."""
    if samples.stamps is None:
        return
    stamps = np.where(np.abs(samples.stamps) < MAX_VALUE, samples.stamps, np.nan)
    received = samples.received
    if received is not None:
        received = np.where(np.abs(received) < MAX_VALUE, received, np.nan)
    blank = np.isnan(stamps)
    if received is None and blank.any() and not blank.all():
        raise InputError(
            f"{request.path}, {samples.where(int(blank.argmax()))}: the time is missing or not finite; "
            "fill it in, or remove the time column"
        )
    timeline = order_in_time(stamps, received, request.path)
    if timeline is None or not (np.diff(timeline.times) > 0).all():
        samples.stamps = None
        samples.notes.append("its times never advance, so they are ignored and rows are taken in the order written")
        return
    samples.keep(timeline.rows)
    samples.stamps = timeline.times
    samples.notes += timeline.notes


def _place_in_space(samples: Samples, request: Request) -> None:
    if missing := [axis for axis in needed_axes(request) if axis not in samples.columns]:
        raise InputError(f"{request.path}: `axes` and `transform` need {', '.join(missing)} too; remove them")
    if request.layout.pose:
        to_quaternions(samples, request)
    bridge_dropouts(samples, request)
    check_scale(samples, request)
    angles = measure_orientations(samples, request) if request.layout.pose else {}
    samples.columns = place_positions(samples, request) | angles


def _check_publishers(samples: Samples, request: Request) -> None:
    """A script that logs a topic to CSV logs its second publisher too."""
    if samples.stamps is None:
        return
    for name in request.layout.states:
        values, watch = samples.columns[name], ZeroWatch()
        if values.any() and not values.all():
            for row, (value, time) in enumerate(zip(values.tolist(), samples.stamps.tolist(), strict=True)):
                if watch.bounced(value, time):
                    raise second_publisher(f"{request.path}, {samples.where(row - 1)}", name)


def _unwrap(samples: Samples, layout: Layout) -> None:
    for name in layout.states:
        if name in layout.continuous and (np.abs(np.diff(samples.columns[name])) > math.pi).any():
            samples.columns[name] = np.unwrap(samples.columns[name])
            samples.notes.append(f"{name} wraps round, and is unwrapped")


def _check_motion(states: Floats, samples: Samples, request: Request) -> None:
    spans = np.ptp(states, axis=0)
    floor = np.full(len(spans), 1e-4 if is_physical(samples, request) else 0.0)
    if samples.stamps is not None and len(states) >= 50:  # a range that the sensor's own jitter would fill
        floor = np.maximum(floor, 5 * np.abs(np.diff(states, 2, axis=0)).mean(axis=0))
    if (spans <= floor).all():
        raise NoMotion(
            f"{request.path}: nothing moves: over {len(states)} samples no state changes by more than "
            f"{spans.max():.2g}; record while the motion is made, or leave this file out"
        )
