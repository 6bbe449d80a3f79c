"""ROS 1 and ROS 2 bags, read with no ROS install."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ....errors import InputError
from ....yaml_files import load_yaml
from ...samples import Request, Samples
from .bag_files import DAMAGE, ZSTD_MAGIC, CutShort, Message, decompress, read_messages
from .topics import Topics

_JOINTS = "sensor_msgs/msg/JointState"
_TF = "tf2_msgs/msg/TFMessage"
_POINTS = ("geometry_msgs/msg/PointStamped", "geometry_msgs/msg/Point")
_POSES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/Pose",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/TransformStamped",
    "nav_msgs/msg/Odometry",
    _TF,
)
_STORAGE = re.compile(r"(?!\._)(.*)\.(?:db3|mcap)(?:\.zstd)?", re.IGNORECASE)  # macOS leaves a ._ file beside each
_PART = re.compile(r"(?P<bag>.*)_(?P<number>\d{1,9})")
_DATED_PART = re.compile(r"(?P<number>\d{1,9})_(?P<bag>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d")


_NO_MESSAGES = (
    "it has no messages at all: check the topic, and if the robot publishes best-effort, record with that QoS"
)


def read_bag(request: Request) -> Samples:
    files, doubt, notes = _storage_files(Path(request.path))
    topics, types = Topics(request), {}
    for file in files:
        try:
            for message in _sound_messages(file):
                types[message.topic] = message.type
                _offer(message, topics, request)
        except CutShort:
            doubt = f"{file.name} is cut short"
            break
    if doubt and not types:
        raise InputError(f"{request.path}: {doubt}, and no message can be recovered; copy or record it again")
    samples = topics.choose()
    if samples is None:
        kinds = "poses" if request.is_spatial else "joint states"
        asked = f" on topic {request.options.topic}" if request.options.topic else ""
        there = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(types.items())[:50])
        remedy = f"it has {there}; choose or record the right topic" if there else _NO_MESSAGES
        raise InputError(f"{request.path}: no samples of {kinds}{asked}; {remedy}")
    samples.notes += notes
    if doubt:
        samples.interrupted = True
        samples.notes.append(f"{doubt}, as when a recording is killed, so its last sample is no goal")
    return samples


def is_bag(folder: Path) -> bool:
    """Whether the folder is one ROS 2 bag, whole or not."""
    try:
        return (folder / "metadata.yaml").is_file() or bool(_parts_in_order(folder))
    except OSError:
        return False


def _offer(raw: Message, topics: Topics, request: Request) -> None:
    wanted = _POSES if request.layout.pose else (_JOINTS, *_POSES, *_POINTS) if request.is_spatial else (_JOINTS,)
    asked = request.options.topic
    if raw.type in wanted and (not asked or asked.partition(":")[0].strip("/") == raw.topic.strip("/")):
        try:
            topics.add(raw.topic, _decode(raw, f"{request.path}, topic {raw.topic}"), raw.received)
        except InputError as error:
            topics.blame(raw.topic, error)


def _sound_messages(file: Path) -> Iterator[Message]:
    try:
        yield from read_messages(file)
    except DAMAGE as error:
        raise InputError(
            f"{file}: the bag cannot be read ({str(error)[:200]}); copy it again, "
            "or repair it with `rosbag reindex`, `mcap recover` or SQLite's `.recover`"
        ) from None


def _storage_files(path: Path) -> tuple[list[Path], str, list[str]]:
    """The bag's files in order, why they may not be the whole recording, and notes."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        names = _listed_files(path.parent)
        names = _renamed(path.parent, names) or names
        if path.name in names[:-1]:
            return [path], "this is only one part of the bag in its folder", []
        is_sqlite = ".db3" in path.name.lower()  # the other formats show for themselves whether they were closed
        return [path], "there is no metadata.yaml for it" if is_sqlite and path.name not in names else "", []
    listed = _listed_files(path)
    missing = [name for name in listed if not (path / name).is_file()]
    if listed and not missing:
        return [path / name for name in listed], "", []
    if found := _renamed(path, listed):
        return [path / name for name in found], "", [f"metadata.yaml lists {missing[0]}, so {found[0]} is read for it"]
    there = sorted(file.name for file in path.iterdir() if _STORAGE.fullmatch(file.name))
    if listed:
        remedy = "correct `relative_file_paths` in it, or " if set(there) - set(listed) else ""
        raise InputError(
            f"{path}: metadata.yaml lists {missing[0]!r}, which is missing (the folder has "
            f"{', '.join(there[:10]) or 'no part of a bag'}); {remedy}copy the whole folder"
        )
    if not (parts := _parts_in_order(path)):
        if len({_part(name)[0] for name in there}) == 1:
            raise InputError(
                f"{path}: has no metadata.yaml, and its files are not parts 0, 1, 2... of one bag; name each"
            )
        raise InputError(f"{path}: this folder is not one ROS 2 bag; name the recordings in it, such as {path}/*.csv")
    return [path / name for name in parts], "metadata.yaml is missing or unreadable", []


def _renamed(folder: Path, listed: list[str]) -> list[str]:
    """The files that stand for the listed ones, if those were renamed or unpacked."""
    if all((folder / name).is_file() for name in listed):
        return []
    unpacked = [name if (folder / name).is_file() else name.removesuffix(".zstd") for name in listed]
    if all((folder / name).is_file() for name in unpacked):
        return unpacked
    parts = _parts_in_order(folder)
    return parts if len(parts) == len(listed) else []


def _part(name: str) -> tuple[str, int | None]:
    """The bag's name and the part's number, from NAME_0.mcap or, since rosbag2 0.33, 0_NAME_DATE-TIME.mcap."""
    stem = _STORAGE.sub(r"\1", name)
    match = _DATED_PART.fullmatch(stem) or _PART.fullmatch(stem)
    return (match["bag"], int(match["number"])) if match else (stem, None)


def _parts_in_order(folder: Path) -> list[str]:
    """Empty unless the folder's storage files are the whole of one bag."""
    names = [file.name for file in folder.iterdir() if _STORAGE.fullmatch(file.name)]
    names = [name for name in names if f"{name}.zstd" not in names]  # unpacked beside itself
    names.sort(key=lambda name: _part(name)[1] or 0)
    parts = [_part(name) for name in names]
    return names if len(names) < 2 or parts == [(parts[0][0], at) for at in range(len(parts))] else []


def _listed_files(folder: Path) -> list[str]:
    try:
        names = load_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(name).name for name in names]
    except (InputError, LookupError, TypeError):
        return []


@cache
def _typestore(encoding: str) -> Typestore:
    if encoding == "cdr":
        return get_typestore(Stores.ROS2_HUMBLE)
    store = get_typestore(Stores.ROS1_NOETIC)
    if _TF not in store.types:
        store.register({_TF: _typestore("cdr").fielddefs[_TF]})
    return store


def _decode(raw: Message, place: str) -> Any:
    try:
        if raw.encoding == "ros1":
            return _typestore("ros1").deserialize_ros1(raw.data, raw.type)
        if raw.encoding == "cdr":
            data = decompress(raw.data, "zstd") if raw.data.startswith(ZSTD_MAGIC) else raw.data
            return _typestore("cdr").deserialize_cdr(data, raw.type)
    except (SerdeError, AssertionError, *DAMAGE):
        raise InputError(f"{place}: a message is not a valid {raw.type}; copy or record the bag again") from None
    raise InputError(f"{place}: messages are encoded as {raw.encoding!r}; record them as CDR")
