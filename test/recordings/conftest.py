"""A small arm, its motion, and writers for the files that it could arrive in."""

from types import SimpleNamespace

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from kkt_constraint_learning.recordings.demonstration import Layout
from kkt_constraint_learning.recordings.options import ReadingOptions
from kkt_constraint_learning.recordings.reading import read_demonstration, read_demonstrations

EPOCH = 1_700_000_000


@pytest.fixture
def arm():
    names = ("shoulder", "elbow", "wrist")
    times = np.arange(100) * 0.01
    return SimpleNamespace(
        names=names,
        layout=Layout(names, limits=dict.fromkeys(names, (-2.9, 2.9)), angles=frozenset(names)),
        times=times,
        states=np.column_stack([0.3 + times, 1.2 - 0.5 * times**2, -0.7 + 0.2 * np.sin(3 * times)]),
    )


@pytest.fixture
def pose():
    return Layout(("x", "y", "z", "roll", "pitch", "yaw"), angles=frozenset({"roll", "pitch", "yaw"}), pose=True)


@pytest.fixture
def read():
    return lambda path, layout, **options: read_demonstration(path, layout, ReadingOptions.of(options))


@pytest.fixture
def read_all():
    return lambda path, layout, **options: read_demonstrations(path, layout, ReadingOptions.of(options))


@pytest.fixture
def write(tmp_path):
    """Save text, bytes, or a header and rows."""

    def write(content, rows=(), name="take.csv"):
        if isinstance(content, str):
            content = (content + "".join("\n" + ",".join(map(str, row)) for row in rows) + "\n").encode()
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def typestores():
    ros1, ros2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
    ros1.register({"tf2_msgs/msg/TFMessage": ros2.fielddefs["tf2_msgs/msg/TFMessage"]})
    return ros1, ros2


def _message(store, is_ros1, stamp, names=None, position=(), velocity=(), turn=(0, 0, 0, 1), frame="", child=None):
    def make(name, *values):
        return store.types[name.replace("/", "/msg/")](*values)

    time = make("builtin_interfaces/Time", *divmod(round(stamp * 1e6) * 1000, 10**9))
    header = make("std_msgs/Header", *[0] * is_ros1, time, frame)
    if names is not None:
        arrays = (np.array(values, dtype=float) for values in (position, velocity, ()))
        return make("sensor_msgs/JointState", header, list(names), *arrays)
    turn = make("geometry_msgs/Quaternion", *turn)
    if child is None:
        body = make("geometry_msgs/Pose", make("geometry_msgs/Point", *position), turn)
        return make("geometry_msgs/PoseStamped", header, body)
    body = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *position), turn)
    return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header, child, body)])


@pytest.fixture
def bag(tmp_path, typestores):
    """Write messages, each a dict with `at` (seconds from the start), as ros1, sqlite3 or mcap."""

    def bag(messages, storage="sqlite3", compression=None, name="take"):
        is_ros1 = storage == "ros1"
        store, path = typestores[not is_ros1], tmp_path / (name + ".bag" * is_ros1)
        if is_ros1:
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = 2000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
            if compression:
                writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
        connections = {}
        with writer:
            if not messages:
                writer.add_connection("/joint_states", "sensor_msgs/msg/JointState", typestore=store)
            for fields in map(dict, messages):
                at, topic = fields.pop("at"), fields.pop("topic", "/joint_states")
                message = _message(store, is_ros1, **{"stamp": EPOCH + at, **fields})
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                data = (store.serialize_ros1 if is_ros1 else store.serialize_cdr)(message, kind)
                writer.write(connections[topic], EPOCH * 10**9 + round(at * 1e9), data)
        return path

    return bag
