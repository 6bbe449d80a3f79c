"""One reading of a topic, shared by bags, their exports, the recorder and the monitor."""

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .demonstration import Layout
from .leaps import SourceWatch, two_sources
from .options import ReadingOptions
from .poses import measure_orientations, place_positions, to_quaternions
from .samples import MAX_SAMPLES, POSITION, QUATERNION, Request, Samples
from .streams import MAX_AGE, JointMerger
from .units import check_options, convert_units, off_its_lock, scale_of


class Stream:
    """The messages of one topic, in the order received. They may be rclpy's, or anything with the same fields.

    A row holds `columns` as the topic gave them, and `state` converts it. The `add` methods raise InputError when
    the topic cannot be trusted, and may still be called afterwards. Times are seconds on any one clock.
    """

    def __init__(self, layout: Layout, options: ReadingOptions, place: str, max_age: float = MAX_AGE) -> None:
        self._request = request = Request(place, layout, options)
        check_options(request)
        self.takes_poses = request.is_spatial
        self.joints = tuple(map(request.in_file, request.names))
        self.columns = self.joints
        self.frame = ""  # in which poses are given
        self._child = ""
        self._has_poses = False
        self._locks: dict[str, str] = {}
        self._merger = JointMerger(self.joints, place, max_age)
        self._scales = [scale_of(name, request) for name in layout.states]
        self._watch = SourceWatch([at for at, name in enumerate(layout.states) if name in layout.continuous])
        self.missing, self.stale = self._merger.missing, self._merger.stale
        self.check_complete = self._merger.check_complete

    @property
    def leapt(self) -> bool:
        """Whether the last row of joints jumped from the one before, as the first of a second publisher does."""
        return self._watch.leapt

    @property
    def off_lock(self) -> str:
        """Why a joint of the arm that the problem locks was last heard elsewhere; empty if none was."""
        return next(filter(None, self._locks.values()), "")

    def add_joints(self, names: Sequence[str], positions: Iterable[float], time: float) -> Floats | None:
        """The row after a JointState; None if it moves none of our joints, or some joint is yet to be heard."""
        if self._request.layout.locked:
            positions = list(positions)
            for name, value in zip(names, positions, strict=False):
                if name in self._request.layout.locked:
                    self._locks[name] = off_its_lock(name, float(value), self._request)
        row = self._merger.add(names, positions, time)
        if row is None:
            return None
        if self._watch.bounced([value * scale for value, scale in zip(row.tolist(), self._scales, strict=False)], time):
            sizes = np.abs(self._watch.jump)
            raise two_sources(self._request.path, self.joints[sizes.argmax()], sizes.max())
        return row

    def add_pose(self, message: Any, time: float = 0.0, child: str = "") -> Floats | None:
        """The row of a pose, point, odometry or transform; None for a TFMessage without the frame `child`.

        `child` defaults to what follows the colon in the option `topic`, and then to the only frame that comes.
        Poses are not watched for leaps here: a tracker's drop-out is told from a leap once the take is whole.
        """
        if hasattr(message, "transforms"):
            message = self.choose_transform(message, child)
            if message is None:
                return None
        frame = message.header.frame_id.strip("/") if hasattr(message, "header") else ""
        before, self.frame = self.frame, frame or self.frame
        if before not in ("", self.frame):
            raise two_frames(self._request.path, before, frame)
        self._has_poses, self.columns = True, POSITION + QUATERNION
        for field in ("pose", "pose", "transform", "point"):
            message = getattr(message, field, message)
        point = getattr(message, "position", getattr(message, "translation", message))
        turn = getattr(message, "orientation", getattr(message, "rotation", None))
        quaternion = [math.nan] * 4 if turn is None else [turn.x, turn.y, turn.z, turn.w]
        return np.array([point.x, point.y, point.z, *quaternion], dtype=float)

    def choose_transform(self, message: Any, child: str = "") -> Any:
        """The TransformStamped in a TFMessage that `add_pose` reads, or None. Its header has the stamp."""
        child = (child or (self._request.options.topic or "").partition(":")[2]).strip("/")
        found = {each.child_frame_id.strip("/"): each for each in message.transforms}
        if not child:
            frames = sorted({self._child, *found} - {""})
            if len(frames) > 1:
                raise InputError(
                    f"{self._request.path}: holds several frames: {', '.join(frames)}; "
                    f"choose one like `topic: /tf:{frames[0]}` under `demonstrations`"
                )
            child = self._child = "".join(frames)
        return found.get(child)

    def named(self, rows: Floats) -> dict[str, Floats]:
        """The columns of these rows, by our names."""
        request = self._request
        if not self._has_poses:
            return dict(zip(request.names, rows.T, strict=True))
        # The option `columns` may swap axes; any other name in it belongs to a table.
        own = dict(zip(self.columns, rows.T, strict=True))
        names = self.columns if request.layout.pose else POSITION
        return {name: own.get(request.in_file(name), own[name]) for name in names}

    def state(self, row: Floats) -> Floats:
        """A row as the learner reads it: the problem's states, in SI units and the robot's frame."""
        request, samples = self._request, Samples(self.named(row[None]))
        convert_units(samples, request)
        if request.is_spatial:
            angles = {}
            if request.layout.pose:
                to_quaternions(samples, request)
                if not np.isfinite(samples.stack(QUATERNION)).all():
                    return np.full(len(request.layout.states), np.nan)
                angles = measure_orientations(samples, request)
            samples.columns = place_positions(samples, request) | angles
        return np.asarray(samples.stack(request.layout.states)[0])


def two_frames(place: str, first: str, second: str) -> InputError:
    return InputError(f"{place}: poses are given in frame {first!r} and then in {second!r}; record them in one frame")


class Track:
    """A recorded topic's samples, packed as they are read."""

    def __init__(self, request: Request, place: str) -> None:
        self.stream = Stream(request.layout, request.options, place, max(MAX_AGE, request.options.max_gap))
        self._place = place
        self._values = array("d")
        self._count = 0
        self._off_lock = ""
        self._last_heard: float | None = None
        self._has_poses = False

    def __len__(self) -> int:
        return self._count

    def add_joints(self, names: Sequence[str], positions: Iterable[float], stamp: float, received: float) -> None:
        row = self.stream.add_joints(names, positions, received)
        self._off_lock = self._off_lock or self.stream.off_lock
        # Other devices' messages show that the recording went on after ours stopped.
        self._last_heard = received if row is None else None
        self._append(stamp, received, row)

    def add_pose(self, message: Any, stamp: float, received: float) -> None:
        self._has_poses = True
        self._append(stamp, received, self.stream.add_pose(message))

    def _append(self, stamp: float, received: float, row: Floats | None) -> None:
        if self._count >= MAX_SAMPLES:
            raise InputError(f"{self._place}: more than the limit of {MAX_SAMPLES} samples; record shorter takes")
        if row is not None:
            self._values.extend((stamp, received, *row.tolist()))
            self._count += 1

    def finish(self) -> Samples:
        if not self._has_poses:
            self.stream.check_complete(self._last_heard)
        table = np.array(self._values).reshape(-1, len(self.stream.columns) + 2)
        columns = self.stream.named(table[:, 2:])
        return Samples(columns, table[:, 0], table[:, 1], frame=self.stream.frame, off_lock=self._off_lock)
