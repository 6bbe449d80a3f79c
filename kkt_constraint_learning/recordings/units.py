"""Units, and the checks that catch the wrong ones."""

import math

import numpy as np

from ..errors import InputError, unknown_name
from .demonstration import WrongUnits
from .samples import POSE_NAMES, POSITION, QUATERNION, Request, Samples

UNITS = {"length": ("m", "cm", "mm", "in"), "angle": ("rad", "deg")}
_TO_SI = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "rad": 1.0, "deg": math.pi / 180, None: 1.0}
_PAST_LIMIT = 0.1  # how far noise and calibration may take a joint past its limit
_STILL = 0.01  # a joint that stays within this range has not moved
OFF_LOCK = 0.025  # radians or metres; more than a held joint's sag and noise
_LARGEST_REACH = 10.0  # metres that a tracked hand or tool covers in one take
_SMALLEST_MOTION = 0.01  # metres
_TOP_SPEED = 30.0  # metres a second, from end to end of a take; a racing drone is slower


def unit_of(name: str, request: Request) -> str | None:
    """The unit that the options give a column; None if nothing says whether it is a length or an angle."""
    units = request.options.units
    if request.is_spatial:
        return units.length if name in POSITION else None if name in QUATERNION else units.angle
    if name in request.layout.angles:
        return units.angle
    return units.length if name in request.layout.limits else None


def scale_of(name: str, request: Request) -> float:
    return _TO_SI[unit_of(name, request)]


def check_options(request: Request) -> None:
    """An option that cannot apply must not pass as if it had."""
    options = request.options
    valid = POSE_NAMES if request.is_spatial else request.names
    for name in options.columns:
        if name not in (*valid, "t", "episode", "body"):
            raise unknown_name("name in `demonstrations.columns`", name, (*valid, "t", "episode", "body"), request.path)
    sources = [*options.columns.values()] if request.is_spatial else [request.in_file(name) for name in valid]
    if twice := [name for name in sources if sources.count(name) > 1]:
        raise InputError(f"{request.path}: `demonstrations.columns` reads {twice[0]!r} twice; give each name its own")
    if request.is_spatial:
        return
    if options.axes != "ros" or options.transform or options.euler_order:
        raise InputError(
            f"{request.path}: `axes`, `euler_order` and `transform` apply only to a tracked pose, "
            "or to states among x, y, z; remove them"
        )
    if not request.is_robot and (options.units.length, options.units.angle) != ("m", "rad"):
        raise InputError(
            f"{request.path}: nothing says which of {', '.join(request.names)} are lengths or angles; "
            "convert the files, and remove `length` and `angle` from `units`"
        )


def convert_units(samples: Samples, request: Request) -> None:
    samples.columns = {name: values * scale_of(name, request) for name, values in samples.columns.items()}


def off_its_lock(name: str, value: float, request: Request) -> str:
    """Why a locked joint of the arm cannot have this recorded value; empty if it can."""
    (locked, turns), units = request.layout.locked[name], request.options.units
    value *= _TO_SI[units.angle if turns else units.length]
    if not math.isfinite(value) or abs(math.remainder(value - locked, math.tau if turns else math.inf)) <= OFF_LOCK:
        return ""
    return (
        f"{name} is at {value:.4g}, but the problem locks it at {locked:g}, so the arm is not where it is taken to be; "
        "correct `system.locked`, or list it under `system.joints`"
    )


def check_scale(samples: Samples, request: Request) -> None:
    """Positions that no tracked hand could have, or that were converted once too often."""
    unit, points = request.options.units.length, samples.stack(axis for axis in POSITION if axis in samples.columns)
    extent = float(np.ptp(points, axis=0).max())
    if request.layout.pose and unit == "m" and extent > _LARGEST_REACH:
        fact = f"the tracked pose moves {extent:.3g} m"
        remedy = "if the file is in millimetres, set `units: {length: mm}` under `demonstrations`"
        seconds = math.inf if samples.stamps is None else float(np.ptp(samples.stamps))
        if extent / seconds > _TOP_SPEED:
            raise InputError(f"{request.path}: {fact} in {seconds:.3g} s, which cannot be; {remedy}, or else `cm`")
        samples.notes.append(f"{fact}; {remedy}")
    if unit != "m" and extent < _SMALLEST_MOTION:
        samples.notes.append(f"read in {unit}, it moves only {extent:.2g} m; check that this file is not in metres")


def check_joints(samples: Samples, request: Request) -> None:
    """Refuse joint values far outside their limits, naming the unit that would fit."""
    layout, columns = request.layout, samples.columns
    angles = [name for name in layout.states if name in layout.angles]

    def outside(name: str, scale: float = 1.0) -> bool:
        low, high = layout.limits.get(name, (-math.inf, math.inf))
        return bool(columns[name].min() * scale < low - _PAST_LIMIT or columns[name].max() * scale > high + _PAST_LIMIT)

    in_radians = request.options.units.angle == "rad"
    largest = max((np.abs(columns[name]).max() for name in angles), default=math.nan)
    for name, (low, high) in layout.limits.items():
        if low >= high and (outside(name) or np.ptp(columns[name]) > _STILL):
            raise InputError(
                f"{request.path}: {name} moves, but the URDF gives it no range (lower {low:g}, upper {high:g}); "
                "give it an <axis> and its real range in its <limit>, or make it continuous"
            )
    for name in filter(outside, layout.states):
        low, high = layout.limits[name]
        row = int(np.argmax(np.maximum(low - columns[name], columns[name] - high)))
        fact = f"{request.path}, {samples.where(row)}: {name} is {columns[name][row]:.6g}, outside [{low:g}, {high:g}]"
        # Radians that are merely past a limit would fit as degrees too, as a motion of almost nothing.
        may_be_degrees = name in angles and in_radians and largest > 2 * math.pi + _PAST_LIMIT
        if may_be_degrees and not any(outside(angle, _TO_SI["deg"]) for angle in angles):
            raise WrongUnits(
                f"{fact}, and the joints fit their limits only as degrees; "
                "if they are, set `units: {angle: deg}` under `demonstrations`; if not, check the URDF's limits",
                {"angle": "deg"},
            )
        raise InputError(f"{fact}; check `units` under `demonstrations`, and that the URDF is this robot's")
    if in_radians and largest > 8 * math.pi and not any(name in layout.limits for name in angles):
        samples.notes.append(f"angles reach {largest:.4g} and are read as radians; check `units.angle`")
    if not in_radians and largest < 2 * math.pi * _TO_SI["deg"]:
        samples.notes.append("every angle is within a few degrees of zero; check that this file is not in radians")
