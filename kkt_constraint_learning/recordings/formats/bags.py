"""ROS 1 and ROS 2 bags, read with no ROS install."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ...errors import InputError
from ...yaml_files import load_yaml
from ..samples import POSITION, QUATERNION, JointTrack, Request, Samples, Track
from ..streams import stamp_seconds
from .bag_files import DAMAGE, ZSTD_MAGIC, CutShort, Message, decompress, read_messages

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
_PART = re.compile(r"(.*?)(?:_(\d{1,9}))?\.(?:db3|mcap)(?:\.zstd)?", re.IGNORECASE)


class _PoseTrack(Track):
    def __init__(self, request: Request, place: str) -> None:
        super().__init__(POSITION + QUATERNION if request.layout.pose else POSITION, place)
        self.frame = ""
        # `columns` may swap axes; any other name in it belongs to a CSV.
        self._axes = [request.in_file(axis) if request.in_file(axis) in POSITION else axis for axis in POSITION]

    def add(self, message: Any, received: float) -> None:
        frame = message.header.frame_id.strip("/") if hasattr(message, "header") else ""
        if frame and self.frame and frame != self.frame:
            raise InputError(
                f"{self.place}: poses are given in frame {self.frame!r} and then in {frame!r}; record them in one frame"
            )
        self.frame = frame or self.frame
        body = message
        for field in ("pose", "pose", "transform", "point"):
            body = getattr(body, field, body)
        point = getattr(body, "position", getattr(body, "translation", body))
        values = [getattr(point, axis) for axis in self._axes]
        if len(self.names) > 3:
            turn = body.orientation if hasattr(body, "orientation") else body.rotation
            values += [turn.x, turn.y, turn.z, turn.w]
        self.append(_stamp(message, received), received, values)


class _Topics:
    """Every topic that could serve, gathered in one pass. A topic's fault matters only if it is the one chosen."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._wanted: tuple[str, ...] = (_JOINTS,)
        if request.is_spatial:
            self._wanted = _POSES if request.layout.pose else (_JOINTS, *_POSES, *_POINTS)
        self._types: dict[str, str] = {}
        self._joints: dict[str, JointTrack] = {}
        self._poses: dict[str, _PoseTrack] = {}
        self._faults: dict[str, InputError] = {}

    def add(self, raw: Message) -> None:
        request, topic = self._request, raw.topic
        self._types[topic] = raw.type
        asked = request.options.topic
        if raw.type not in self._wanted or (asked and asked.partition(":")[0].strip("/") != topic.strip("/")):
            return
        try:
            message = _decode(raw, f"{request.path}, topic {topic}")
            if raw.type == _JOINTS:
                if topic not in self._joints:
                    self._joints[topic] = JointTrack(request, f"{request.path}, topic {topic}")
                self._joints[topic].add(message.name, message.position, _stamp(message, raw.received), raw.received)
                return
        except InputError as error:
            self._faults.setdefault(topic, error)
            return
        for pose in message.transforms if raw.type == _TF else [message]:
            name = f"{topic}:{pose.child_frame_id.strip('/')}" if raw.type == _TF else topic
            if name not in self._poses:
                self._poses[name] = _PoseTrack(request, f"{request.path}, topic {name}")
            try:
                self._poses[name].add(pose, raw.received)
            except InputError as error:
                self._faults.setdefault(name, error)

    def choose(self) -> Samples:
        request = self._request
        tracks: dict[str, Track] = {**self._joints, **self._poses}
        frames = [name for name in self._poses if ":" in name]
        whole = [name for name, track in tracks.items() if len(track) and name not in frames]
        partial = [name for name, track in self._joints.items() if len(track.merger.missing()) < len(track.joints)]
        usable = sorted({*whole, *(name for name in self._faults if name not in frames)})
        if request.options.topic:
            usable = sorted({*tracks, *self._faults})
        usable = usable or frames or partial or ([] if request.is_spatial else list(self._joints))
        if not usable:
            kinds = "poses" if request.is_spatial else "joint states"
            asked = f" on topic {request.options.topic}" if request.options.topic else ""
            there = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(self._types.items())[:50])
            remedy = f"it has {there}; choose or record the right topic" if there else _NO_MESSAGES
            raise InputError(f"{request.path}: no samples of {kinds}{asked}; {remedy}")
        topic = request.choose_topic(usable)
        if fault := self._faults.get(topic) or self._faults.get(topic.partition(":")[0]):
            raise fault
        samples = tracks[topic].finish()
        if topic in frames:
            samples.notes.append(f"{topic} is measured from its parent frame, {self._poses[topic].frame!r}")
        return samples


_NO_MESSAGES = (
    "it has no messages at all: check the topic, and if the robot publishes best-effort, record with that QoS"
)


def read_bag(request: Request) -> Samples:
    files, doubt = _storage_files(Path(request.path))
    topics, count = _Topics(request), 0
    for file in files:
        try:
            for message in _sound_messages(file):
                topics.add(message)
                count += 1
        except CutShort:
            doubt = f"{file.name} is cut short"
            break
    if doubt and not count:
        raise InputError(f"{request.path}: {doubt}, and no message can be recovered; copy or record it again")
    samples = topics.choose()
    if doubt:
        samples.interrupted = True
        samples.notes.append(f"{doubt}, as when a recording is killed, so its last sample is no goal")
    return samples


def _sound_messages(file: Path) -> Iterator[Message]:
    try:
        yield from read_messages(file)
    except DAMAGE as error:
        raise InputError(
            f"{file}: the bag cannot be read ({str(error)[:200]}); copy it again, "
            "or repair it with `rosbag reindex`, `mcap recover` or SQLite's `.recover`"
        ) from None


def _storage_files(path: Path) -> tuple[list[Path], str]:
    """The bag's files in order, and why they may not be the whole recording."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        listed = _listed_files(path.parent)
        if path.name in listed[:-1]:
            return [path], "this is only one part of the bag in its folder"
        is_sqlite = ".db3" in path.name.lower()  # the other formats show for themselves whether they were closed
        return [path], "there is no metadata.yaml for it" if is_sqlite and path.name not in listed else ""
    if listed := _listed_files(path):
        if missing := [name for name in listed if not (path / name).is_file()]:
            raise InputError(f"{path}: metadata.yaml lists {missing[0]!r}, which is missing; copy the whole folder")
        return [path / name for name in listed], ""
    parts = [match for file in path.iterdir() if (match := _PART.fullmatch(file.name))]
    if len({match[1] for match in parts}) != 1 or len({match[2] for match in parts}) < len(parts):
        raise InputError(f"{path}: this folder is not one ROS 2 bag; name the recordings in it, such as {path}/*.csv")
    parts.sort(key=lambda match: int(match[2] or 0))
    if len(parts) > 1 and [int(match[2] or -1) for match in parts] != list(range(len(parts))):
        raise InputError(f"{path}: has no metadata.yaml, and its files are not parts 0, 1, 2... of one bag; name each")
    return [path / match[0] for match in parts], "metadata.yaml is missing or unreadable"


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


def _stamp(message: Any, received: float) -> float:
    if not hasattr(message, "header"):
        return received
    return stamp_seconds(message.header.stamp.sec, message.header.stamp.nanosec)
