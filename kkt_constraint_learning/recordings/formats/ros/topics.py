"""The topics and frames of one recording, and the choice among them."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from ....errors import InputError
from ...messages import Track
from ...samples import Request, Samples
from ...streams import stamp_seconds


def pose_message(header: Any, values: Sequence[float], **fields: Any) -> SimpleNamespace:
    """A pose or a point that was printed as x, y, z and then, for a pose, a quaternion."""
    if len(values) > 3:
        fields["orientation"] = SimpleNamespace(**dict(zip("xyzw", values[3:], strict=True)))
    return SimpleNamespace(header=header, position=SimpleNamespace(**dict(zip("xyz", values, strict=False))), **fields)


class Topics:
    """Every topic that could serve, gathered in one pass. A topic's fault matters only if it is the one chosen."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._joints: dict[str, Track] = {}
        self._poses: dict[str, Track] = {}
        self._faults: dict[str, InputError] = {}

    def add(self, topic: str, message: Any, received: float) -> None:
        """Takes a JointState, or a message with poses. Each frame of a TFMessage is a topic, `/tf:frame`."""
        is_joints, is_tf = hasattr(message, "name"), hasattr(message, "transforms")
        tracks = self._joints if is_joints else self._poses
        for part in message.transforms if is_tf else [message]:
            name = f"{topic}:{part.child_frame_id.strip('/')}" if is_tf else topic
            if name not in tracks:
                tracks[name] = Track(self._request, self._request.path + (f", topic {name}" if name else ""))
            stamp = received
            if hasattr(part, "header"):
                stamp = stamp_seconds(part.header.stamp.sec, part.header.stamp.nanosec)
            try:
                if is_joints:
                    tracks[name].add_joints(part.name, part.position, stamp, received)
                else:
                    tracks[name].add_pose(part, stamp, received)
            except InputError as error:
                self.blame(name, error)

    def blame(self, topic: str, error: InputError) -> None:
        self._faults.setdefault(topic, error)

    def choose(self) -> Samples | None:
        """The samples of the topic that the user means; None if no topic could serve."""
        request = self._request
        tracks = self._joints | self._poses
        frames = [name for name in self._poses if ":" in name]
        whole = [name for name, track in tracks.items() if len(track) and name not in frames]
        partial = [name for name, each in self._joints.items() if len(each.stream.missing()) < len(request.names)]
        usable = sorted({*whole, *(name for name in self._faults if name not in frames)})
        if request.options.topic:
            usable = sorted({*tracks, *self._faults})
        usable = usable or sorted(frames) or partial or ([] if request.is_spatial else list(self._joints))
        if not usable:
            return None
        topic = "" if usable == [""] else request.choose_topic(usable)  # a printed topic does not say its name
        if fault := self._faults.get(topic) or self._faults.get(topic.partition(":")[0]):
            raise fault
        samples = tracks[topic].finish()
        if topic in frames:
            samples.notes.append(f"{topic} is measured from its parent frame, {samples.frame!r}")
        return samples
