"""A recording saved as CSV: which column is which."""

import re
from collections import defaultdict

import numpy as np

from ...errors import InputError
from ..poses import needed_axes
from ..samples import POSITION, QUATERNION, RPY, TURNS, Request, Samples
from ..units import unit_of
from .csv_times import holds_clock_text, in_seconds, read_clock_text, time_column
from .ros_exports import ExportClock, read_joints_in_cells, read_joints_in_paths, refuse_unnamed_joints
from .sheets import SI_UNITS, Sheet, shown

_POSE_COLUMN = re.compile(
    r"(?:(.*)[/._ ])?(pos|position|translation|point|orientation|rotation|rot|euler|quaternion|quat|q)[/._ ]?([xyzw])",
    re.IGNORECASE,
)
_POSE_FIELDS = re.compile(r"(?:(?:^|[/.])(?:pose|transform))$")
_MAP_THEM = "rename them, or map them with `columns` under `demonstrations`"


def read_csv(request: Request) -> Samples:
    sheet = Sheet(request.path, [request.in_file(name) for name in request.names])
    interrupted = request.path.lower().endswith(".interrupted.csv")
    if interrupted:
        sheet.drop_unfinished_line()
    samples = _read(sheet, request)
    if interrupted:
        samples.interrupted = True
        samples.notes.append("the take was interrupted, so its last sample is no goal")
    return samples


def _read(sheet: Sheet, request: Request) -> Samples:
    needed = needed_axes(request) if request.is_spatial else request.names
    columns = _named_columns(sheet, request, (*POSITION, *QUATERNION, *TURNS, *RPY) if request.is_spatial else needed)
    topic = ""
    if request.is_spatial:
        topic, columns = _pose_columns(sheet, request, columns, needed)
    if missing := [name for name in needed if name not in columns]:
        samples = None
        if not request.layout.pose:
            samples = read_joints_in_cells(sheet, request)
            samples = read_joints_in_paths(sheet, request) if samples is None else samples
        if samples is not None:
            return samples
        refuse_unnamed_joints(sheet, request)
        names = [name if name == request.in_file(name) else f"{name} ({request.in_file(name)})" for name in missing]
        raise sheet.missing(names, _MAP_THEM)
    _check_units(sheet, request, columns)
    return _read_columns(sheet, request, columns, topic)


def _named_columns(sheet: Sheet, request: Request, names: tuple[str, ...]) -> dict[str, int]:
    """Mapped columns, then those with our own names. The recorder's files use our names whatever the mapping."""
    mapping = request.options.columns
    is_ours = sheet.find("t_received") is not None
    found = {}
    for name in names:
        column = sheet.find(request.in_file(name))
        if column is None and is_ours:
            column = sheet.find(name)
        if column is None and name in mapping and request.is_spatial and not is_ours:
            raise sheet.missing([f"{name} ({shown(mapping[name])})"], "correct `columns` under `demonstrations`")
        if column is not None and (name in mapping or sheet.names[column] not in mapping.values()):
            found[name] = column
    return found


def _pose_columns(
    sheet: Sheet, request: Request, named: dict[str, int], needed: tuple[str, ...]
) -> tuple[str, dict[str, int]]:
    """The position and, if needed, one form of orientation; from paths like `/hand/pose/position/x` if not named."""
    topics = _poses_in_paths(sheet)
    topic = ""
    if not any(axis in named for axis in needed):
        usable = [name for name, own in topics.items() if own.keys() >= set(needed)]
        if usable:
            topic = usable[0] if usable in ([""], ["field"]) else request.choose_topic(usable)
    found = {name: at for name, at in topics[topic].items() if at not in named.values()} | named
    position = {axis: found[axis] for axis in needed if axis in found}
    if not request.layout.pose or len(position) < 3:
        return topic, position
    mapped = [form for form in (QUATERNION, TURNS, RPY) if request.options.columns.keys() & set(form)]
    for form in (*mapped, QUATERNION, TURNS, RPY):
        if found.keys() >= set(form):
            return topic, position | {name: found[name] for name in form}
        if form in mapped and sheet.find("t_received") is None:
            raise sheet.missing([name for name in form if name not in found], _MAP_THEM)
    raise sheet.missing(["the orientation (qx, qy, qz, qw; or roll, pitch, yaw; or rot_x, rot_y, rot_z)"], _MAP_THEM)


def _poses_in_paths(sheet: Sheet) -> dict[str, dict[str, int]]:
    """Topic or tracked body -> our name -> column."""
    groups: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for column, name in enumerate(sheet.names):
        if match := _POSE_COLUMN.fullmatch(name):
            sheet.find(name)  # refuses a repeated name
            topic = _POSE_FIELDS.sub("", _POSE_FIELDS.sub("", match[1] or ""))
            groups[topic, match[2].lower()][match[3].lower()] = column
    topics: dict[str, dict[str, int]] = defaultdict(dict)
    for (topic, kind), axes in groups.items():
        if kind in ("pos", "position", "translation", "point"):
            topics[topic].update({axis: at for axis, at in axes.items() if axis != "w"})
        elif "w" in axes or kind in ("rot", "rotation", "euler"):
            topics[topic].update({("q" if "w" in axes else "rot_") + axis: at for axis, at in axes.items()})
    return topics


def _check_units(sheet: Sheet, request: Request, columns: dict[str, int]) -> None:
    for name, column in columns.items():
        stated, expected = sheet.unit(column), unit_of(name, request)
        if stated is not None and stated != expected and not (expected is None and stated in SI_UNITS):
            kind = "angle" if stated in ("deg", "rad") else "length"
            remedy = f"set `units: {{{kind}: {stated}}}` under `demonstrations`"
            raise InputError(
                f"{sheet.path}: column {shown(sheet.names[column])} is in {stated}"
                + (f", but is to be read in {expected}; {remedy}" if expected else "; convert it to SI units")
            )


def _read_columns(sheet: Sheet, request: Request, columns: dict[str, int], topic: str) -> Samples:
    optional = [columns[name] for name in request.layout.controls]
    export = ExportClock(sheet, topic)
    if "t" not in request.options.columns and export.is_export:
        values, lines = sheet.numbers(list(columns.values()), optional=optional)
        stamps, received = np.array([export.read(*row) for row in sheet.rows(optional=optional)]).reshape(-1, 2).T
        samples = Samples(dict(zip(columns, values.T, strict=True)), stamps, received, lines)
        samples.keep(np.flatnonzero(~np.isnan(values).all(axis=1)))  # the other rows are other topics'
        return samples
    time, received_at = time_column(sheet, request, set(columns.values())), sheet.find("t_received")
    is_text = time is not None and holds_clock_text(sheet, time)
    clocks = [at for at in (None if is_text else time, received_at) if at is not None]
    values, lines = sheet.numbers([*columns.values(), *clocks], optional=optional)
    samples = Samples(dict(zip(columns, values.T, strict=False)), lines=lines)
    if received_at is not None:  # the recorder's, in seconds
        samples.stamps, samples.received = values[:, len(columns)], values[:, -1]
    elif time is not None and is_text:
        samples.stamps = read_clock_text(sheet, time, optional)
    elif time is not None:
        samples.stamps = in_seconds(values[:, -1], sheet, time, request, samples.notes)
    return samples
