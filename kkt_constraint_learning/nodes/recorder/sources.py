"""The topics that the recorder listens to."""

from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ...errors import InputError
from ...recordings.demonstration import Layout
from ...recordings.messages import Stream
from ...recordings.options import ReadingOptions
from ..direct import Inbox
from ..runtime import sensor_qos
from .take import Take

_QUEUE = 4000  # messages; they wait here while a slow disk holds us up


class Sources:
    """`joint_states`, and `pose` where the states are a pose; or else one frame of /tf."""

    def __init__(self, node: Node, layout: Layout, options: ReadingOptions, tf_frame: str) -> None:
        self._clock = node.get_clock()
        tracked = Stream(layout, options, "demonstrations").takes_poses
        if tf_frame and not tracked:
            raise InputError("tf_frame needs a problem whose states are a pose, or among x, y, z; leave it empty")
        topic, _, child = (options.topic or "").partition(":")
        self._child = tf_frame or child
        self._joints: Inbox | None = None
        self._poses: Inbox | None = None
        if tracked and (self._child or topic.rpartition("/")[2] == "tf"):
            self._poses = Inbox(node, _tf_message(), "/tf" if tf_frame else topic, sensor_qos(_QUEUE))
        else:
            self._joints = Inbox(node, JointState, "joint_states", sensor_qos(_QUEUE))
            self._poses = Inbox(node, PoseStamped, "pose", sensor_qos(_QUEUE)) if tracked else None
        self._inboxes = {inbox.topic: inbox for inbox in (self._joints, self._poses) if inbox}
        self._lost_before = {topic: inbox.lost() for topic, inbox in self._inboxes.items()}

    @property
    def topics(self) -> list[str]:
        return list(self._inboxes)

    def clear(self) -> None:
        """Forget what came, and what was lost, before a take."""
        for topic, inbox in self._inboxes.items():
            inbox.drain()
            self._lost_before[topic] = inbox.lost()

    def lost(self, topic: str) -> int:
        return self._inboxes[topic].lost() - self._lost_before[topic]

    def feed(self, take: Take, sent_before: float) -> None:
        """Give the take the queued messages that were sent before this time on the wall clock."""
        if self._joints:
            simulated = self._clock.now().nanoseconds * 1e-9 if self._clock.ros_time_is_active else None
            deliveries = [each for each in self._joints.drain() if each.sent < sent_before]
            take.add_joints(deliveries, self._joints.topic, simulated)
        if self._poses:
            deliveries = [each for each in self._poses.drain() if each.sent < sent_before]
            take.add_poses(deliveries, self._poses.topic, self._child)


def _tf_message() -> Any:
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        raise InputError(
            "recording /tf needs tf2_msgs, which pip cannot bring; build this package with colcon in a ROS 2 "
            "installation, or record a bag of /tf there and learn from the bag"
        ) from None
    return TFMessage
