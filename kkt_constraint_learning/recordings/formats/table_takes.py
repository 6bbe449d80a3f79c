"""The takes in a table: which column is which, and which rows belong together."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ..demonstration import MissingValues, WrongUnits
from ..poses import needed_axes
from ..samples import ORIENTATIONS, POSE_NAMES, ROTATION_VECTOR, TURNS, Request, Samples
from ..units import UNITS, off_its_lock, unit_of
from .ros.exports import ExportClock, read_joints_in_cells, read_joints_in_paths, read_transforms, refuse_unnamed_joints
from .tabular.labels import choose_body, frame_of, split_episodes
from .tabular.sheets import SI_UNITS, Sheet, shown
from .tabular.times import holds_clock_text, in_seconds, read_clock_text, time_column
from .tabular.vectors import TCP_POSE, joint_vector, pose_vectors, refuse_unmapped_vector

_POSE_COLUMN = re.compile(
    r"(?:(.*)[/._ ])?(pos|position|translation|point|orientation|rotation|rot|euler|quaternion|quat|q)[/._ ]?([xyzw])",
    re.IGNORECASE,
)
_POSE_FIELDS = re.compile(r"(?:(?:^|[/.])(?:pose|transform))$")
_MAP_THEM = "rename them, or map them with `columns` under `demonstrations`"


@dataclass
class _Found:
    """Where a table has what is needed."""

    columns: dict[str, int]
    topic: str = ""
    by_order: bool = False
    notes: list[str] = field(default_factory=list)


def read_csv(request: Request) -> list[Samples]:
    sheet = Sheet(request.path, [request.in_file(name) for name in request.names])
    interrupted = request.path.lower().endswith(".interrupted.csv")
    if interrupted:
        sheet.drop_unfinished_line()
    takes = read_table(sheet, request)
    if interrupted and takes:
        takes[-1].interrupted = True
        takes[-1].notes.append("the take was interrupted, so its last sample is no goal")
    return takes


def read_table(sheet: Sheet, request: Request) -> list[Samples]:
    """Each take that the options do not leave out."""
    if request.is_spatial and "x" not in request.options.columns and (samples := read_transforms(sheet, request)):
        return [samples]
    needed = needed_axes(request) if request.is_spatial else request.names
    found = _find_columns(sheet, request, needed)
    missing, values = [name for name in needed if name not in found.columns], list(found.columns.values())
    if not missing:
        _check_units(sheet, request, found.columns)
        sheet = choose_body(sheet, request, values)
    takes = []
    for episode, part in split_episodes(sheet, request, values) or [("", sheet)]:
        if episode in request.options.skip_episodes:
            continue
        samples = _read_messages(part, request, missing) if missing else _read_columns(part, request, found)
        if request.is_spatial and not missing:
            samples.frame = frame_of(part, request, found.topic, values) or ("base" if found.topic == TCP_POSE else "")
        samples.off_lock = samples.off_lock or _off_lock(part, request)
        takes.append(replace(samples, episode=episode, notes=[*sheet.notes, *found.notes, *samples.notes]))
    return takes


def _find_columns(sheet: Sheet, request: Request, needed: tuple[str, ...]) -> _Found:
    found = _Found(_named_columns(sheet, request, POSE_NAMES if request.is_spatial else needed))
    if request.is_spatial:
        found.topic, found.columns = _pose_columns(sheet, request, found.columns, needed)
        found.notes = _check_rotation(sheet, request, found)
    elif len(found.columns) < len(needed):
        in_vector, by_order = joint_vector(sheet, request)
        if not by_order or not (found.columns or request.options.columns.keys() & set(needed)):
            unmapped = {name: at for name, at in in_vector.items() if name not in request.options.columns}
            found.columns, found.by_order = unmapped | found.columns, by_order
        if found.by_order:
            first, *_, last = (f"{sheet.names[at]} as {name}" for name, at in in_vector.items())
            found.notes = [f"its joints have no names, so they are read in order, from {first} to {last}"]
    return found


def _read_messages(sheet: Sheet, request: Request, missing: list[str]) -> Samples:
    """A table without a column for each state may still be an export of JointState messages."""
    if not request.layout.pose:
        for read in (read_joints_in_cells, read_joints_in_paths):
            if (samples := read(sheet, request)) is not None:
                return samples
    refuse_unnamed_joints(sheet, request)
    names = [name if name == request.in_file(name) else f"{name} ({request.in_file(name)})" for name in missing]
    raise refuse_unmapped_vector(sheet, request, missing) or MissingValues(
        str(sheet.missing(names, _MAP_THEM)), missing
    )


def _off_lock(sheet: Sheet, request: Request) -> str:
    for name in request.layout.locked:
        with suppress(InputError):  # the column is not needed, so it may hold anything
            if (column := sheet.find(name)) is not None:
                values = sheet.numbers([column])[0]
                ends = np.sort(values[np.isfinite(values)])[[0, -1]] if np.isfinite(values).any() else ()
                if reason := next(filter(None, (off_its_lock(name, value, request) for value in ends)), ""):
                    return reason
    return ""


def _check_rotation(sheet: Sheet, request: Request, found: _Found) -> list[str]:
    """Makers give the names rx, ry, rz to a rotation vector (in radians) and to Euler angles (mostly in degrees)."""
    options, own = request.options, {name: sheet.names[at] for name, at in found.columns.items()}
    euler = own.get(TURNS[0]) or own.get("roll") or ""
    if euler.lower().startswith(TCP_POSE.lower()):
        raise InputError(f"{sheet.path}: {TCP_POSE} ends in a rotation vector, not Euler angles; map it to rx, ry, rz")
    if euler.lower() == "rx" and options.units.angle == "rad" and options.euler_order is None:
        return ["rx, ry, rz are read as Euler angles; if they are a rotation vector, as UR's are, do not map them"]
    if found.topic == TCP_POSE:
        return [f"{TCP_POSE} is in the controller's frame `base`, which is base_link turned half way round z"]
    if "rx" not in own or options.columns.keys() & set(ROTATION_VECTOR):
        return []
    choice = "under `demonstrations`, map them with `columns` to rot_x, rot_y, rot_z if they are Euler angles"
    if options.units.angle == "deg" or options.euler_order:
        raise InputError(
            f"{sheet.path}: rx, ry, rz may be read in two ways; {choice}, or to rx, ry, rz if a rotation vector"
        )
    return [f"rx, ry, rz are read as a rotation vector, as UR writes them; {choice}"]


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
    topics.update(pose_vectors(sheet))
    topic = ""
    if not any(axis in named for axis in needed):
        usable = [name for name, own in topics.items() if own.keys() >= set(needed)]
        if usable:
            topic = usable[0] if usable in ([""], ["field"], [TCP_POSE]) else request.choose_topic(usable)
    found = {name: at for name, at in topics[topic].items() if at not in named.values()} | named
    position = {axis: found[axis] for axis in needed if axis in found}
    if not request.layout.pose or len(position) < 3:
        return topic, position
    mapped = [form for form in ORIENTATIONS if request.options.columns.keys() & set(form)]
    for form in (*mapped, *ORIENTATIONS):
        if found.keys() >= set(form):
            return topic, position | {name: found[name] for name in form}
        if form in mapped and sheet.find("t_received") is None:
            raise sheet.missing([name for name in form if name not in found], _MAP_THEM)
    forms = (
        "qx, qy, qz, qw; or the Euler angles roll, pitch, yaw or rot_x, rot_y, rot_z; or a rotation vector rx, ry, rz"
    )
    raise sheet.missing([f"the orientation ({forms})"], _MAP_THEM)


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
            fact = f"{sheet.path}: column {shown(sheet.names[column])} is in {stated}"
            kind = "angle" if stated in ("deg", "rad") else "length"
            if expected is None or stated not in UNITS[kind] or expected not in UNITS[kind]:
                raise InputError(f"{fact}; convert it to SI units")
            remedy = f"set `units: {{{kind}: {stated}}}` under `demonstrations`"
            raise WrongUnits(f"{fact}, but is to be read in {expected}; {remedy}", {kind: stated})


def _read_columns(sheet: Sheet, request: Request, found: _Found) -> Samples:
    columns = found.columns
    optional = [columns[name] for name in request.layout.controls]
    export = ExportClock(sheet, found.topic)
    if "t" not in request.options.columns and export.is_export:
        values, lines = sheet.numbers(list(columns.values()), optional=optional)
        stamps, received = np.array([export.read(*row) for row in sheet.rows(optional=optional)]).reshape(-1, 2).T
        samples = Samples(dict(zip(columns, values.T, strict=True)), stamps, received, lines, row_word=sheet.row_word)
        samples.keep(np.flatnonzero(~np.isnan(values).all(axis=1)))  # the other rows are other topics'
        return samples
    time, received_at = time_column(sheet, request, set(columns.values())), sheet.find("t_received")
    if sheet.rate and time is None:
        time = sheet.find("Frame")
    is_text = time is not None and holds_clock_text(sheet, time)
    clocks = [at for at in (None if is_text else time, received_at) if at is not None]
    values, lines = sheet.numbers([*columns.values(), *clocks], optional=optional)
    samples = Samples(dict(zip(columns, values.T, strict=False)), lines=lines, row_word=sheet.row_word)
    if found.by_order:
        samples.ordered = {name: sheet.names[at] for name, at in columns.items()}
    if received_at is not None:  # the recorder's, in seconds
        samples.stamps, samples.received = values[:, len(columns)], values[:, -1]
    elif time is not None and is_text:
        samples.stamps = read_clock_text(sheet, time, optional)
    elif time is not None and sheet.rate:
        samples.stamps = values[:, -1] / sheet.rate
    elif time is not None:
        samples.stamps = in_seconds(values[:, -1], sheet, time, request, samples.notes)
    return samples
