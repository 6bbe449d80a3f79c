"""Which joints the recordings hold, and the takes that can be read."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...problem.robot.kinematics import Robot
from ...problem.system import build_system
from ...recordings.demonstration import Demonstration, MissingValues, NoMotion, WrongUnits
from ...recordings.formats.choice import read_samples, recordings_in
from ...recordings.options import ReadingOptions
from ...recordings.reading import read_demonstrations
from ...recordings.samples import Request, Samples
from ...recordings.units import convert_units
from .text import flow


@dataclass
class Takes:
    joints: list[str]
    reading: dict[str, Any]  # the keys of `demonstrations` that they need
    files: dict[Path, list[Demonstration]] = field(default_factory=dict)
    left_out: dict[Path, InputError] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def all(self) -> list[Demonstration]:
        return [take for takes in self.files.values() for take in takes]


def read_takes(
    robot: Robot, arm: list[str], given: Sequence[Path], reading: Mapping[str, Any], report: Callable[[float], None]
) -> Takes:
    """The takes of those of the joints `arm` that were recorded. Raises InputError unless most files can be read."""
    for path in given:
        if not os.path.exists(path):
            raise InputError(f"{path}: there is no such file; check the path")
    files = list({file.resolve(): file for path in given for file in recordings_in(path)}.values())
    takes = _recorded_joints(robot, arm, files, dict(reading))
    _read_each(takes, robot, files, report)
    units = [error.units for error in takes.left_out.values() if isinstance(error, WrongUnits)]
    if units and not takes.files and "units" not in reading:
        takes.reading["units"], takes.left_out = units[0], {}
        takes.notes.append(f"The recordings fit the robot only with `units: {flow(units[0])}`.")
        _read_each(takes, robot, files, report)
    faults = [error for error in takes.left_out.values() if not isinstance(error, NoMotion)]
    if len(faults) > len(takes.files) or not takes.files:
        raise (faults or [*takes.left_out.values()])[0]
    return takes


def values_of(joints: list[str], robot: Robot, takes: Takes) -> dict[str, Floats]:
    """Every recorded position of those of these joints that the files have. They need not move."""
    found: dict[str, list[Floats]] = {}
    for file in takes.files if joints else ():
        with suppress(InputError):
            request, episodes = _samples(robot, joints, file, takes.reading)
            for samples in (each for each in episodes if not each.ordered):
                convert_units(samples, request)
                for name, values in samples.columns.items():
                    found.setdefault(name, []).append(values[np.isfinite(values)])
        if not found:  # the others are unlikely to have them, and a bag is slow to read
            break
    return {name: values for name, parts in found.items() if len(values := np.concatenate(parts))}


def options_for(joints: Sequence[str], reading: Mapping[str, Any]) -> dict[str, Any]:
    """`reading` without the columns of other joints."""
    columns = {
        key: value for key, value in reading.get("columns", {}).items() if key in (*joints, "t", "episode", "body")
    }
    return {key: value for key, value in {**reading, "columns": columns}.items() if value != {}}


def _request(robot: Robot, joints: list[str], file: Path, reading: Mapping[str, Any]) -> Request:
    layout = build_system({"joints": joints}, robot).layout
    return Request(str(file), layout, ReadingOptions.of(options_for(joints, reading)))


def _samples(robot: Robot, joints: list[str], file: Path, reading: Mapping[str, Any]) -> tuple[Request, list[Samples]]:
    """The samples of as many of the joints as the file has."""
    first_error = None
    while True:
        request = _request(robot, joints, file, reading)
        try:
            return request, read_samples(request)
        except MissingValues as error:
            first_error = first_error or error
            rest = [name for name in joints if not {name, request.in_file(name)} & set(error.names)]
            if len(rest) in (0, len(joints)):
                raise first_error from None
            joints = rest


def _recorded_joints(robot: Robot, arm: list[str], files: list[Path], reading: dict[str, Any]) -> Takes:
    """By the file that has the most of them."""
    best, errors = Takes([], reading), []
    for file in files:
        try:
            try:
                request, episodes = _samples(robot, arm, file, reading)
            except WrongUnits as error:  # its header states them
                request, episodes = _samples(robot, arm, file, {"units": error.units} | reading)
        except InputError as error:
            errors.append(error)
            continue
        if len(request.names) <= len(best.joints):
            break
        best = Takes(list(request.names), dict(reading))
        if episodes and episodes[0].ordered:
            best.reading["columns"] = reading.get("columns", {}) | episodes[0].ordered
            best.notes.append("The recordings do not name their joints, so `columns` takes them in the URDF's order.")
        if len(best.joints) == len(arm):
            break
    if not best.joints:
        raise errors[0]
    return best


def _read_each(takes: Takes, robot: Robot, files: list[Path], report: Callable[[float], None]) -> None:
    request = _request(robot, takes.joints, files[0], takes.reading)
    for done, file in enumerate(files):
        report(done / len(files))
        try:
            takes.files[file] = read_demonstrations(file, request.layout, request.options)
        except InputError as error:
            takes.left_out[file] = error


def narrowed(takes: Takes, joints: list[str]) -> list[Demonstration]:
    return [replace(take, states=take.states[:, [takes.joints.index(name) for name in joints]]) for take in takes.all]
