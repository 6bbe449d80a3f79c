"""What `ros2 topic echo` prints, as YAML or with --csv, and the YAML of `rostopic echo`."""

import re
from collections.abc import Iterator
from itertools import takewhile
from types import SimpleNamespace
from typing import Any

import yaml

from ....errors import InputError
from ....files import read_text
from ...samples import Request, Samples
from ...streams import stamp_seconds
from ..tabular.dialects import is_number
from ..tabular.sheets import MAX_BYTES
from .topics import Topics, pose_message

MAX_MESSAGE_CHARACTERS = 200_000

# What the tool prints between messages, and the command itself where a terminal was copied.
_CHATTER = re.compile(
    r"^(?:A message was lost!!!|\ttotal count[^\n-]*(?:---)?|WARNING: .*|\[(?:INFO|WARN|ERROR)\].*|\^C.*"
    r"|#[^,;\t\n]*|```.*|.{0,200}(?:ros2 topic|rostopic) echo .*|\x1b.*)$",
    re.MULTILINE,
)
_YAML_START = re.compile(r"(?:---\s+)?\{?(?:header|transforms|position|message_info|source_timestamp|pub\w+):\s")
# Title lines have one cell each, so a table's header is none.
_SAVED_CSV = re.compile(r'(?P<title>(?:[^,;\t\n]*[,;\t]*\n){0,20})"?[\d.]+"?(?P<separator>[,;\t])')
_CSV_START = re.compile(r"\d+(?:\.0)?,\d+(?:\.0)?,(?:[^\d,+.\n-][^,\n]*)?,(?:[^,\n]*,){2}")
_NUMBERS = ("x", "y", "z", "w", "sec", "nanosec", "secs", "nsecs")
_POSE_CELLS = (3, 7, 7 + 36)  # after the header: a point, a pose, and one with its covariance
_TRANSFORM_CELLS = 11
_ODOMETRY_CELLS = 11 + 36 + 6 + 36


def is_echo(head: str) -> bool:
    start = _plain(head).lstrip()
    return bool(_CSV_START.match(start) or (_YAML_START.match(start) and "joint_names:" not in start))


def _plain(text: str) -> str:
    """The messages alone, on their own lines still, and as the tool printed them if a spreadsheet has saved them."""
    text = _CHATTER.sub("", re.sub(r"\r\n?", "\n", text).replace("\u00a0", " "))
    if (start := _SAVED_CSV.match(text)) is None:
        return text
    rows = text[start.end("title") :].replace('"', "")
    if start["separator"] != ",":
        rows = rows.replace(",", ".").replace(start["separator"], ",")
    return "\n" * start["title"].count("\n") + rows.replace(", ", ",")


def read_echo(request: Request) -> Samples:
    text = _plain(read_text(request.path, MAX_BYTES))
    is_csv = _CSV_START.match(text.lstrip()) is not None
    pieces = list(_pieces(text, r"\n" if is_csv else r"(?m)^---[ \t]*$"))
    # A tool that is killed leaves half a message.
    mark = "," if is_csv else ":"
    is_open = not (text.endswith("\n") if is_csv else text.rstrip().endswith("---"))
    is_cut = is_open and len(pieces) > 1 and pieces[-1][1].count(mark) < pieces[-2][1].count(mark)
    topics = Topics(request)
    for line, piece in pieces[: len(pieces) - is_cut]:
        place = f"{request.path}, line {line}"
        if len(piece) > MAX_MESSAGE_CHARACTERS:
            raise InputError(f"{place}: a message is over {MAX_MESSAGE_CHARACTERS} characters; record a bag instead")
        if re.search(r"(?:^|[,' ])\.\.\.(?:[,'\n]|$)", piece):
            raise InputError(f"{place}: a list was shortened to '...'; use `ros2 topic echo --full-length`, or a bag")
        try:
            message = _from_csv(piece.strip().split(",")) if is_csv else _from_yaml(piece)
            if not hasattr(message, "source_timestamp"):  # --include-message-info prints that first
                _add(message, topics, request)
        except InputError:
            raise
        except (yaml.YAMLError, ValueError, AttributeError, TypeError, LookupError):
            raise InputError(
                f"{place}: `ros2 topic echo` printed no whole JointState, pose or transform here; "
                "correct the message, or record a bag"
            ) from None
    samples = topics.choose()
    if samples is None:
        raise InputError(f"{request.path}: `ros2 topic echo` printed no samples of the states; check the topic")
    if is_cut:
        samples.interrupted = True
        samples.notes.append("its last message is cut short, so its last sample is no goal")
    return samples


def _pieces(text: str, separator: str) -> Iterator[tuple[int, str]]:
    """Each message's first line number, and its text."""
    line, start = 1, 0
    for match in re.finditer(rf"{separator}|\Z", text):
        piece = text[start : match.start()]
        if piece.strip(", \t\n"):
            yield line + piece[: len(piece) - len(piece.lstrip())].count("\n"), piece
        line, start = line + text.count("\n", start, match.end()), match.end()


def _add(message: Any, topics: Topics, request: Request) -> None:
    is_joints = hasattr(message, "name")
    if request.layout.pose if is_joints else not request.is_spatial:
        holds, needs = ("joint states", "a tracked pose") if is_joints else ("poses", "joint states")
        raise InputError(f"{request.path}: holds {holds}, but the problem needs {needs}; echo another topic")
    if is_joints:
        if not (isinstance(message.name, list) and isinstance(message.position, list)):
            raise TypeError
        message.name, message.position = [*map(str, message.name)], [*map(_number, message.position)]
    parts = getattr(message, "transforms", [message])
    stamps = [part.header.stamp for part in parts if hasattr(part, "header")]
    # Nothing says when a message was received, so its stamp serves for that too.
    received = stamp_seconds(stamps[0].sec, stamps[0].nanosec) if stamps else 0.0
    topics.add("/tf" if hasattr(message, "transforms") else "", message, received)


def _number(text: str) -> float:
    return float(re.sub(r"\.(nan|inf)", r"\1", text, flags=re.IGNORECASE) if text[-1:].isalpha() else text)


def _from_yaml(text: str) -> Any:
    """Built from the parser's events, which is many times faster than loading, and never recurses."""
    stack: list[list[Any]] = [[]]
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.ScalarEvent):
            stack[-1].append(event.value)
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append([])
        elif isinstance(event, yaml.CollectionEndEvent):
            items = stack.pop()
            stack[-1].append(items if isinstance(event, yaml.SequenceEndEvent) else _fields(items))
        if isinstance(event, yaml.AliasEvent) or len(stack) > 10:
            raise ValueError
    return stack[0][0]


def _fields(items: list[Any]) -> SimpleNamespace:
    names = {"secs": "sec", "nsecs": "nanosec"}  # ROS 1's
    pairs = list(zip(items[::2], items[1::2], strict=True))
    if len({key for key, _ in pairs}) < len(pairs):  # two messages ran together
        raise ValueError
    return SimpleNamespace(
        **{names.get(key, key): _number(value) if key in _NUMBERS else value for key, value in pairs}
    )


def _from_csv(cells: list[str]) -> Any:
    """Fields come in the order of the message's definition. An empty list leaves one empty cell."""
    if len(cells) % _TRANSFORM_CELLS == 0 and not is_number(cells[3]) and is_number(cells[4]) and cells[-1]:
        rows = [cells[at : at + _TRANSFORM_CELLS] for at in range(0, len(cells), _TRANSFORM_CELLS)]
        if all(is_number(row[0]) and not is_number(row[3]) for row in rows):
            return SimpleNamespace(transforms=[_stamped(row, row[4:], child_frame_id=row[3]) for row in rows])
    if len(cells) == _ODOMETRY_CELLS and is_number(cells[4]):
        return _stamped(cells, cells[4:11])
    rest = cells[3:]
    if len(rest) in _POSE_CELLS and all(is_number(cell) for cell in rest):
        return _stamped(cells, rest[:7])
    # Some arms number their joints, but a position is always printed as a float.
    is_name = str.isdigit if rest[0].isdigit() else lambda cell: cell and not is_number(cell)
    count = next((at for at, cell in enumerate(rest) if not is_name(cell)), len(rest))
    numbers = list(takewhile(bool, rest[count:]))
    if not count or len(rest) < count + 3:
        raise ValueError
    position = numbers if len(numbers) % count else numbers[:count]  # velocity and effort follow, whole or absent
    return SimpleNamespace(header=_header(cells), name=rest[:count], position=position)


def _header(cells: list[str]) -> SimpleNamespace:
    return SimpleNamespace(stamp=SimpleNamespace(sec=float(cells[0]), nanosec=float(cells[1])), frame_id=cells[2])


def _stamped(cells: list[str], values: list[str], **more: str) -> SimpleNamespace:
    return pose_message(_header(cells), [*map(float, values)], **more)
