import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.demonstration import Layout
from kkt_constraint_learning.recordings.formats.ros.bag_files import decompress

STORAGES = ["ros1", "sqlite3", "mcap"]


@pytest.fixture
def messages(arm):
    return [{"at": at, "names": arm.names, "position": row} for at, row in zip(arm.times, arm.states, strict=True)]


def storage_file(path):
    return next(path.glob("take*")) if path.is_dir() else path


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *[(storage, None) for storage in STORAGES],
        ("ros1", "BZ2"),
        ("ros1", "LZ4"),
        ("sqlite3", "FILE"),
        ("sqlite3", "MESSAGE"),
        ("mcap", "STORAGE"),
    ],
)
def test_joints_are_matched_by_name_in_every_message(storage, compression, arm, messages, bag, read):
    random = np.random.default_rng(0)
    for message in messages:
        order = random.permutation(4)
        message["names"] = np.array([*arm.names, "finger"])[order].tolist()
        message["position"] = np.append(message["position"], 0.04)[order]
        message["velocity"] = [np.nan] * 4
    path = bag(messages, storage, compression)
    for given in {path, storage_file(path), path / "metadata.yaml" if path.is_dir() else path}:
        demonstration = read(given, arm.layout)
        assert demonstration.states.tolist() == arm.states.tolist()
        assert_allclose(demonstration.times, arm.times, atol=1e-6)
        assert (demonstration.notes, demonstration.interrupted) == ((), False)


def partial(arm, wrist_until=1):
    for at, row in zip(arm.times, arm.states, strict=True):
        yield {"at": at, "names": arm.names[:2], "position": row[:2]}
        if at < wrist_until:
            yield {"at": at, "names": arm.names[2:], "position": row[2:]}


def test_partial_states_are_merged(arm, bag, read):
    assert read(bag(list(partial(arm))), arm.layout).states.tolist() == arm.states.tolist()


@pytest.mark.parametrize(("until", "cause"), [(0, "no position for wrist"), (0.2, "wrist went stale")])
def test_a_missing_or_stale_joint_is_named(until, cause, arm, bag, read):
    with pytest.raises(InputError, match=cause):
        read(bag(list(partial(arm, until))), arm.layout)


def test_a_driver_that_dies_while_others_go_on_is_named(arm, bag, read):
    with pytest.raises(InputError, match="wrist went stale"):
        read(bag(list(partial(arm, 0.2))), Layout(("wrist",), angles=frozenset({"wrist"})))


def test_a_second_publisher_of_zeros_is_refused(arm, messages, bag, read):
    zeros = [{"at": at + 0.005, "names": arm.names, "position": [0, 0, 0]} for at in arm.times[::10]]
    with pytest.raises(InputError, match=r"second publisher .*joint_state_publisher"):
        read(bag(sorted(messages + zeros, key=lambda message: message["at"])), arm.layout)


def test_names_and_positions_must_agree(arm, messages, bag, read):
    messages[50]["position"] = [1, 2]
    with pytest.raises(InputError, match="3 names and 2 positions"):
        read(bag(messages), arm.layout)


@pytest.mark.parametrize(
    ("stamps", "note"), [(lambda at: 0, "all zero, so receive time"), (lambda at: 250 + at, "")], ids=["zero", "sim"]
)
def test_time_is_taken_within_one_clock(stamps, note, arm, messages, bag, read):
    demonstration = read(bag([{**message, "stamp": stamps(message["at"])} for message in messages]), arm.layout)
    assert_allclose(demonstration.times, arm.times, atol=1e-6)
    assert note in "".join(demonstration.notes)


def test_jitter_is_sorted(arm, messages, bag, read):
    messages = [{**message, "stamp": 250 + message["at"]} for message in messages]
    messages[20:22] = [{**messages[21], "at": 0.2}, {**messages[20], "at": 0.21}]
    demonstration = read(bag(messages), arm.layout)
    assert demonstration.states.tolist() == arm.states.tolist()
    assert "sorted" in demonstration.notes[0]


@pytest.mark.parametrize("storage", STORAGES)
def test_a_reset_of_both_clocks_is_refused(storage, arm, messages, bag, read):
    with pytest.raises(InputError, match="clock was reset"):
        read(bag([{**message, "at": message["at"] % 0.6} for message in messages], storage), arm.layout)


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_with_no_samples_is_an_error(storage, arm, bag, read):
    with pytest.raises(InputError, match=r"no samples.*best-effort"):
        read(bag([], storage), arm.layout)


def test_several_topics_are_listed_and_one_is_chosen(arm, messages, bag, read):
    commands = [{**message, "topic": "/commands", "position": -message["position"]} for message in messages]
    gripper = [{"at": 0, "topic": "/gripper", "names": ["finger"], "position": [0.04]}]
    path = bag(messages + commands + gripper)
    with pytest.raises(InputError, match=r": /commands, /joint_states; choose one with `topic`"):
        read(path, arm.layout)
    assert_allclose(read(path, arm.layout, topic="commands").states, -arm.states)
    with pytest.raises(InputError, match=r"on topic /typo; it has /commands"):
        read(path, arm.layout, topic="/typo")
    assert_allclose(read(bag(messages + gripper, name="other"), arm.layout).states, arm.states)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_bag_with_no_metadata_is_read_and_flagged(storage, arm, messages, bag, read):
    path = bag(messages, storage)
    (path / "metadata.yaml").unlink()
    demonstration = read(path, arm.layout)
    assert demonstration.states.tolist() == arm.states.tolist()
    assert demonstration.interrupted
    assert "no goal" in demonstration.notes[0]


@pytest.mark.parametrize(("storage", "compression"), [*[(storage, None) for storage in STORAGES], ("ros1", "LZ4")])
def test_a_bag_cut_anywhere_gives_a_true_beginning_or_an_error(storage, compression, arm, messages, bag, read):
    path = bag(messages, storage, compression)
    file = storage_file(path)
    whole, lengths = file.read_bytes(), set()
    for size in range(0, len(whole), len(whole) // 83):
        file.write_bytes(whole[:size])
        try:
            demonstration = read(path, arm.layout)
        except InputError:
            continue
        assert demonstration.states.tolist() == arm.states[: len(demonstration.states)].tolist()
        assert demonstration.interrupted or len(demonstration.states) == 100
        lengths.add(len(demonstration.states))
    assert len(lengths - {100}) >= 2


def test_a_ros1_bag_killed_inside_its_first_chunk(arm, messages, bag, read):
    path = bag(messages[:8], "ros1")
    data = bytearray(path.read_bytes())
    chunk = 13 + 4096  # after the magic and the padded header
    length_at = chunk + 4 + int.from_bytes(data[chunk : chunk + 4], "little")
    del data[length_at + 4 + int.from_bytes(data[length_at : length_at + 4], "little") :]
    for at in (length_at, data.index(b"index_pos=") + 10, data.index(b"size=", chunk) + 5):
        data[at : at + 4] = bytes(4)  # the writer fills these in on closing
    active = path.with_suffix(".bag.active")
    active.write_bytes(data)
    demonstration = read(active, arm.layout)
    assert (demonstration.states.tolist(), demonstration.interrupted) == (arm.states[:8].tolist(), True)


def test_messages_still_in_the_write_ahead_log_are_recovered(arm, messages, bag, read, tmp_path):
    path, killed = bag(messages), tmp_path / "killed"
    with closing(sqlite3.connect(storage_file(path), isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 40").fetchall()
        database.execute("DELETE FROM messages WHERE id > 40")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        shutil.copytree(path, killed, ignore=shutil.ignore_patterns("*.yaml"))
    before = {file: file.read_bytes() for file in killed.iterdir()}
    demonstration = read(killed, arm.layout)
    assert (demonstration.states.tolist(), demonstration.interrupted) == (arm.states.tolist(), True)
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


def test_parts_are_joined_but_separate_takes_are_not(arm, messages, bag, read, tmp_path):
    folder = tmp_path / "split"
    folder.mkdir()
    for part in range(11):
        path = bag(messages[part * 9 : part * 9 + 9], "mcap", name=f"take{part}")
        storage_file(path).rename(folder / f"split_{part}.mcap")
    assert read(folder, arm.layout).states.tolist() == arm.states[:99].tolist()
    (folder / "split_3.mcap").rename(folder / "another_0.mcap")
    with pytest.raises(InputError, match="not one ROS 2 bag"):
        read(folder, arm.layout)


@pytest.fixture
def poses(arm):
    return [
        {"at": at, "topic": "/hand", "position": row, "turn": (0, 0, np.sin(at / 2), np.cos(at / 2)), "frame": "world"}
        for at, row in zip(arm.times, arm.states, strict=True)
    ]


@pytest.mark.parametrize("storage", STORAGES)
def test_poses_serve_a_pose_and_a_plane(storage, arm, pose, poses, messages, bag, read):
    path = bag(messages + poses, storage)
    assert_allclose(read(path, pose).states, np.column_stack([arm.states, np.outer(arm.times, [0, 0, 1])]), atol=1e-12)
    assert_allclose(read(path, Layout(("z", "x"))).states, arm.states[:, [2, 0]])
    assert_allclose(read(path, Layout(("x", "y")), columns={"y": "z"}).states, arm.states[:, [0, 2]])


@pytest.mark.parametrize("storage", ["ros1", "mcap"])
def test_a_tf_frame_is_chosen_by_name(storage, arm, pose, poses, bag, read):
    hand = [{**message, "topic": "/tf", "child": "hand"} for message in poses]
    path = bag(hand + [{**message, "child": "head", "position": (1, 1, 1)} for message in hand], storage)
    with pytest.raises(InputError, match="/tf:hand, /tf:head"):
        read(path, pose)
    assert_allclose(read(path, pose, topic="/tf:hand").states[:, :3], arm.states)


def test_poses_in_two_frames_are_refused(pose, poses, bag, read):
    poses[40]["frame"] = "camera"
    with pytest.raises(InputError, match="'world' and then in 'camera'"):
        read(bag(poses), pose)


def test_a_long_silence_is_no_straight_line(arm, messages, bag, read):
    path = bag(messages[:30] + messages[70:])
    with pytest.raises(InputError, match=r"no new samples for 0.41 s"):
        read(path, arm.layout)
    assert len(read(path, arm.layout, max_gap=0.5).states) == 60


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_storage_file_that_was_renamed_is_read_whole(storage, arm, messages, bag, read):
    folder = bag(messages, storage)
    file = next(folder.glob("take*"))
    file = file.rename(file.with_stem("pouring_0"))
    for path in (folder, file):
        take = read(path, arm.layout)
        assert len(take.states) == 100 and not take.interrupted
    assert file.name in read(folder, arm.layout).notes[0]


@pytest.mark.parametrize("name", ["take_{}.mcap", "{0}_take_2026_12_24-05_00_{0:02d}.mcap"])
def test_the_parts_of_a_killed_bag_are_read_in_order_under_either_naming(name, arm, messages, bag, tmp_path, read):
    (tmp_path / "killed").mkdir()
    for part in range(11):
        folder = bag(messages[9 * part : 9 * part + 9], "mcap", name=f"part{part}")
        next(folder.glob("*.mcap")).rename(tmp_path / "killed" / name.format(part))
    take = read(tmp_path / "killed", arm.layout)
    np.testing.assert_allclose(take.states, arm.states[:99])
    assert take.interrupted
    (tmp_path / "killed" / name.format(4)).unlink()
    with pytest.raises(InputError, match="not parts 0, 1, 2"):
        read(tmp_path / "killed", arm.layout)


def test_a_compressed_bag_that_was_unpacked_by_hand_is_read_whole(arm, messages, bag, read):
    folder = bag(messages, compression="FILE")
    packed = next(folder.glob("*.zstd"))
    packed.with_suffix("").write_bytes(decompress(packed.read_bytes(), "zstd"))
    packed.unlink()
    for path in (folder, packed.with_suffix("")):
        assert not read(path, arm.layout).interrupted
