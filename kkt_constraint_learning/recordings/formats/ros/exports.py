"""What ROS tools export as CSV: `rostopic echo -p`, PlotJuggler and bagpy."""

import math
import re
from collections import defaultdict
from types import SimpleNamespace

from ....errors import InputError
from ...messages import Track
from ...samples import Request, Samples
from ..tabular.dialects import is_number
from ..tabular.sheets import Sheet
from .topics import Topics, pose_message

_NAME_COLUMN = re.compile(r"(?:(.*)[/.])?name(?:[./_\[]?(\d{1,4})\]?)?", re.IGNORECASE)
_POSITION_COLUMN = re.compile(r"(?:(.*)[/.])?position(?:[./_\[]?(\d{1,4})\]?)?", re.IGNORECASE)
_STAMP_COLUMN = re.compile(r"(?:(.*)[/.])?header[/.]stamp(?:[/.](secs?|nsecs?|nanosec))?", re.IGNORECASE)
_CHILD_COLUMN = re.compile(r"(.*transforms[./_\[]?\d{1,4}\]?[/.])child_frame_id", re.IGNORECASE)
_TRANSFORM_FIELDS = (
    "header.frame_id",
    "child_frame_id",
    *(f"transform.translation.{axis}" for axis in "xyz"),
    *(f"transform.rotation.{axis}" for axis in "xyzw"),
)


def joint_columns(sheet: Sheet, joints: list[str]) -> dict[str, dict[str, int]]:
    """Topic -> joint -> column, where paths hold the names: `/joint_states/elbow/position`."""
    topics: dict[str, dict[str, int]] = defaultdict(dict)
    for joint in joints:
        name = re.escape(joint)
        pattern = re.compile(rf"(?:(.*)[/.])?(?:{name}[/.]position|position[/.]{name})", re.IGNORECASE)
        for column, own in enumerate(sheet.names):
            if match := pattern.fullmatch(own):
                topics[match[1] or ""][joint] = column
    return topics


class ExportClock:
    """The header stamp and receive time of one topic's rows."""

    def __init__(self, sheet: Sheet, topic: str) -> None:
        self._sheet = sheet
        parts = {
            (match[2] or "").lower(): column
            for column, name in enumerate(sheet.names)
            if (match := _STAMP_COLUMN.fullmatch(name)) and (match[1] or "") == topic
        }
        rostopic = sheet.find("%time")
        if "" in parts:
            self.stamp = {parts[""]: 1e-9 if topic.partition(".")[0].lower() == "field" else 1.0}
        else:
            self.stamp = {column: 1.0 if part.startswith("s") else 1e-9 for part, column in parts.items()}
        self.is_export = bool(self.stamp) or rostopic is not None or "__time" in sheet.names
        others = [column for name in ("__time", "Time", "t") if (column := sheet.find(name)) is not None]
        self.received = {rostopic: 1e-9} if rostopic is not None else dict.fromkeys(others[:1], 1.0)

    def read(self, line: int, cells: list[str]) -> tuple[float, float]:
        """Stamp and receive time; where the export has only one, it serves as both."""
        stamp, received = (
            sum(self._sheet.number(cells[at], line, at) * scale for at, scale in clock.items() if at < len(cells))
            for clock in (self.stamp or self.received, self.received or self.stamp)
        )
        return stamp, received


def read_joints_in_paths(sheet: Sheet, request: Request) -> Samples | None:
    """PlotJuggler's export: a column a joint, empty in the rows of other topics and publishers."""
    joints = [request.in_file(name) for name in request.names]
    topics = joint_columns(sheet, joints)
    if not topics:
        return None
    topic = request.choose_topic([name for name, own in topics.items() if len(own) == len(joints)] or list(topics))
    columns, clock = topics[topic], ExportClock(sheet, topic)
    track = Track(request, request.path)
    for line, cells in sheet.rows():
        present = {joint: column for joint, column in columns.items() if cells[column].strip()}
        if present:
            positions = [sheet.number(cells[column], line, column) for column in present.values()]
            track.add_joints(list(present), positions, *clock.read(line, cells))
    return track.finish()


def read_joints_in_cells(sheet: Sheet, request: Request) -> Samples | None:
    """Exports whose rows each name their joints. The header describes only the first message."""
    names, positions = _numbered(sheet, _NAME_COLUMN), _numbered(sheet, _POSITION_COLUMN)
    topics = [topic for topic in positions if topic in names]
    if not topics:
        return None
    topic = topics[0] if topics in ([""], ["field"]) else request.choose_topic(topics)
    clock = ExportClock(sheet, topic)
    track = Track(request, request.path)
    is_dump = "%time" in sheet.names or "header.stamp.secs" in sheet.names  # rostopic or bagpy: rows may be ragged
    for line, cells in sheet.ragged_rows() if is_dump else sheet.rows():
        if is_dump and not _fits_header(cells, len(sheet.names), names[topic], positions[topic]):
            joints, numbers = _split_message(cells[names[topic][0] :])
        else:
            joints = [name for at in names[topic] for name in _items(cells[at])]
            numbers = [number for at in positions[topic] for number in _items(cells[at])]
        if joints:
            values = [sheet.number(number, line, positions[topic][0]) for number in numbers]
            track.add_joints(joints, values, *clock.read(line, cells))
    return track.finish()


def read_transforms(sheet: Sheet, request: Request) -> Samples | None:
    """An export of /tf, whose columns hold whichever frames came in each message."""
    prefixes = [match[1] for name in sheet.names if (match := _CHILD_COLUMN.fullmatch(name))]
    if not prefixes:
        return None
    clocks = [ExportClock(sheet, prefix[:-1]) for prefix in prefixes]
    own = [name.replace("/", ".").lower() for name in sheet.names]
    wanted = [[prefix.replace("/", ".").lower() + field for field in _TRANSFORM_FIELDS] for prefix in prefixes]
    if missing := [name for names in wanted for name in names if name not in own]:
        raise sheet.missing(missing[:3], "export the whole message, or read the bag itself")
    groups = [[own.index(name) for name in names] for names in wanted]
    is_dump = sheet.find("%time") == 0  # rostopic's header describes only the first message
    width = sum(name.startswith(prefixes[0]) for name in sheet.names)
    topics = Topics(request)
    for line, cells in sheet.ragged_rows() if is_dump else sheet.rows():
        views = [(cells, group, clock) for group, clock in zip(groups, clocks, strict=True)]
        while len(cells) > len(sheet.names) and not cells[-1].strip():
            cells.pop()
        if len(cells) != len(sheet.names) and is_dump:
            if (len(cells) - 1) % width or max(groups[0]) > width:
                raise InputError(f"{request.path}, line {line}: a transform is incomplete; remove the line")
            views = [([cells[0], *cells[at : at + width]], groups[0], clocks[0]) for at in range(1, len(cells), width)]
        for row, (frame, child, *numbers), clock in views:
            if row[child].strip():
                stamp, received = clock.read(line, row)
                header = SimpleNamespace(frame_id=row[frame].strip(), stamp=SimpleNamespace(sec=stamp, nanosec=0))
                values = [sheet.number(row[at], line, at) for at in numbers]
                transform = pose_message(header, values, child_frame_id=row[child].strip())
                topics.add("/tf", SimpleNamespace(transforms=[transform]), received)
    return topics.choose()


def refuse_unnamed_joints(sheet: Sheet, request: Request) -> None:
    if found := [columns for columns in _numbered(sheet, _POSITION_COLUMN).values() if len(columns) > 1]:
        raise InputError(
            f"{sheet.path}: positions are numbered, with no joint names, and their order can change between messages; "
            f"read the bag itself, or map each like `columns: {{{request.names[0]}: {sheet.names[found[0][0]]}}}`"
        )


def _numbered(sheet: Sheet, pattern: re.Pattern[str]) -> dict[str, list[int]]:
    """Topic -> the columns of one array, by index: PlotJuggler sorts 10 before 2."""
    found = defaultdict(list)
    for column, name in enumerate(sheet.names):
        if match := pattern.fullmatch(name):
            found[match[1] or ""].append((int(match[2] or 0), column))
    return {topic: [column for _, column in sorted(columns)] for topic, columns in found.items()}


def _items(cell: str) -> list[str]:
    """The items of a cell that holds one value, or a list as Python or NumPy prints it."""
    cell = cell.strip()
    if cell.startswith("array(") and "[" in cell:
        cell = cell[cell.index("[") :]
    if not cell.startswith(("[", "(")):
        return [cell] if cell else []
    return [item.strip("'\"") for item in re.split(r"[\s,;]+", cell.strip("[]()")) if item]


def _fits_header(cells: list[str], width: int, names: list[int], positions: list[int]) -> bool:
    """Whether a row is shaped like the first message. A list in one cell says its own length."""
    if len(cells) != width:
        return False
    first = _items(cells[positions[0]])
    if cells[positions[0]].lstrip().startswith(("[", "(", "array(")):
        return True
    count = sum(len(_items(cells[at])) for at in names)
    numeric = [is_number(cells[at]) for at in names]
    return count == len(positions) and all(map(is_number, first)) and all(numeric) == any(numeric)


def _split_message(cells: list[str]) -> tuple[list[str], list[str]]:
    """Names, then position, velocity and effort, each of them whole or absent."""
    count = next((at for at, cell in enumerate(cells) if is_number(cell)), len(cells))
    joints = [name for cell in cells[:count] for name in _items(cell)]
    numbers = [cell for cell in cells[count:] if cell.strip()]
    if joints and len(numbers) % len(joints):  # no array can be told from the next, so the merger must refuse it
        return joints, numbers[: len(numbers) // math.ceil(len(numbers) / len(joints))]
    return joints, numbers[: len(joints)]
