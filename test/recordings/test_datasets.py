"""LeRobot, robomimic and ALOHA, each written as its own recorder writes it."""

import json
import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.recordings.demonstration import Layout

h5py, arrow, parquet = map(pytest.importorskip, ("h5py", "pyarrow", "pyarrow.parquet"))

ALOHA = ("waist", "shoulder", "elbow", "forearm_roll", "wrist_angle", "wrist_rotate")


def robot(names):
    return Layout(tuple(names), limits=dict.fromkeys(names, (-3, 3)), angles=frozenset(names))


@pytest.fixture
def lerobot(tmp_path, arm):
    def lerobot(names=("wrist.pos", "elbow.pos", "shoulder.pos", "gripper.pos"), per_file=3, kind="arm"):
        (tmp_path / "set/meta").mkdir(parents=True)
        (tmp_path / "set/data/chunk-000").mkdir(parents=True)
        info = {"robot_type": kind, "features": {"observation.state": {"shape": [4], "names": names}}}
        (tmp_path / "set/meta/info.json").write_text(json.dumps(info))
        state = np.vstack([np.column_stack([arm.states[:, ::-1] + n / 10, arm.times]) for n in range(3)])
        columns = {
            "action": arrow.array((state + 0.5).tolist(), arrow.list_(arrow.float32(), 4)),
            "observation.state": arrow.array(state.tolist(), arrow.list_(arrow.float32())),
            "observation.image": [{"bytes": b"\x89PNG", "path": "a.png"}] * 300,
            "timestamp": np.tile(arm.times, 3).astype("float32"),
            "episode_index": np.repeat(range(3), 100),
        }
        for first in range(0, 3, per_file):
            table = arrow.table(columns).slice(100 * first, 100 * per_file)
            parquet.write_table(table, tmp_path / f"set/data/chunk-000/file-{first:03d}.parquet")
        return tmp_path / "set"

    return lerobot


@pytest.fixture
def robomimic(tmp_path, arm):
    def robomimic(**observations):
        with h5py.File(tmp_path / "low_dim.hdf5", "w") as file:
            file.create_group("data").attrs["env_args"] = json.dumps({"env_kwargs": {"control_freq": 20}})
            for number in (0, 10, 2):
                file[f"data/demo_{number}/actions"] = np.zeros((100, 7))
                file[f"data/demo_{number}/obs/agentview_image"] = np.zeros((100, 2, 2, 3), "uint8")
                for name, values in observations.items():
                    file[f"data/demo_{number}/obs/robot0_{name}"] = values
        return tmp_path / "low_dim.hdf5"

    return robomimic


@pytest.fixture
def aloha(tmp_path):
    with h5py.File(tmp_path / "episode_0.hdf5", "w") as file:
        file["observations/qpos"] = np.linspace(0, 1, 50)[:, None] + np.arange(14) / 10
        file["observations/qvel"] = file["action"] = np.zeros((50, 14))
        file["observations/images/cam_high"] = np.zeros((50, 2, 2, 3), "uint8")
    return tmp_path / "episode_0.hdf5"


@pytest.mark.parametrize(
    "options", [{}, {"per_file": 1, "names": {"motors": ["wrist", "elbow", "shoulder", "gripper"]}}], ids=["v3", "v2"]
)
def test_a_lerobot_dataset_gives_the_observed_joints_of_each_episode(options, arm, lerobot, read_all):
    folder = lerobot(**options)
    takes = read_all(folder, arm.layout, sampling="recorded")
    assert [take.name for take in takes] == [f"set, episode {number}" for number in range(3)]
    for number, take in enumerate(takes):
        np.testing.assert_allclose(take.states, arm.states + number / 10, atol=1e-6)
        np.testing.assert_allclose(take.times, arm.times, atol=1e-6)
    first = read_all(folder / "data/chunk-000/file-000.parquet", arm.layout)[0]
    np.testing.assert_array_equal(first.states, takes[0].states)


def test_a_state_with_no_names_is_never_guessed_and_the_remedy_works(arm, lerobot, read_all):
    folder = lerobot(names=None)
    with pytest.raises(InputError, match=r"like `columns: \{shoulder: observation.state_0, elbow: observation.state_1"):
        read_all(folder, arm.layout)
    columns = {name: f"observation.state_{2 - at}" for at, name in enumerate(arm.names)}
    np.testing.assert_allclose(read_all(folder, arm.layout, columns=columns)[0].states, arm.states, atol=1e-6)


def test_joints_that_may_be_percentages_are_warned_of(arm, lerobot, read_all):
    assert "percentages" in read_all(lerobot(kind="so101_follower"), arm.layout)[0].notes[0]


def test_robomimics_joints_are_read_in_the_urdfs_order(arm, robomimic, read_all):
    layout = replace(arm.layout, states=tuple(sorted(arm.names)), chain=arm.names)
    takes = read_all(robomimic(joint_pos=arm.states, joint_vel=-arm.states), layout)
    assert [take.name.split()[-1] for take in takes] == ["demo_0", "demo_2", "demo_10"]
    np.testing.assert_allclose(takes[0].states, arm.states[:, [1, 0, 2]])
    np.testing.assert_allclose(takes[0].times, np.arange(100) / 20)
    assert "read in order, from robot0_joint_pos_0 as shoulder" in takes[0].notes[0]
    with pytest.raises(InputError, match="which of the 3 values of robot0_joint_pos"):
        read_all(robomimic(joint_pos=arm.states), robot(arm.names[1:]))


def test_joints_given_as_sines_and_cosines_may_pass_pi(arm, robomimic, read_all):
    states = arm.states + np.array([2.5, 2.5, 0])
    layout = replace(arm.layout, limits=arm.layout.limits | dict.fromkeys(arm.names[:2], (0, 3.8)), chain=arm.names)
    path = robomimic(joint_pos_sin=np.sin(states), joint_pos_cos=np.cos(states))
    np.testing.assert_allclose(read_all(path, layout)[0].states, states)


def test_robomimics_hand_has_w_last(arm, pose, robomimic, read_all):
    take = read_all(robomimic(eef_pos=arm.states, eef_quat=[[0.6, 0, 0, 0.8]] * 100), pose)[0]
    np.testing.assert_allclose(take.states[0], [*arm.states[0], 2 * np.arctan2(0.6, 0.8), 0, 0], atol=1e-12)


def test_alohas_arms_are_told_apart_and_its_gripper_is_no_joint(aloha, read):
    take = read(aloha, robot(["vx300s_right/elbow", "vx300s_left/waist"]))
    np.testing.assert_allclose([*take.states[0], take.times[1]], [0.9, 0, 0.02])
    with pytest.raises(InputError, match="several arms could hold the motion: left, right"):
        read(aloha, robot(ALOHA))
    np.testing.assert_allclose(read(aloha, robot(ALOHA), topic="right").states[0], np.arange(7, 13) / 10)
    with pytest.raises(InputError, match="values of qpos is gripper"):
        read(aloha, robot([*ALOHA, "gripper"]), topic="left")


def test_a_missing_library_names_its_extra(arm, aloha, lerobot, read, monkeypatch):
    folder = lerobot()
    for path, library, extra in ((aloha, "h5py", "hdf5"), (folder, "pyarrow", "parquet")):
        monkeypatch.setitem(sys.modules, library, None)
        with pytest.raises(InputError, match=f"{library}, which is missing; .*/{extra}.txt.* extra `{extra}`"):
            read(path, arm.layout)


def test_a_library_that_does_not_load_says_why(arm, aloha, read, tmp_path, monkeypatch):
    (tmp_path / "h5py.py").write_text("raise ImportError('needs NumPy 9')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "h5py")
    with pytest.raises(InputError, match=r"h5py, which does not load here \(needs NumPy 9\)"):
        read(aloha, arm.layout)


def test_an_hdf5_file_is_not_unpacked_past_the_limit_nor_followed_elsewhere(arm, aloha, tmp_path, read):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("observations/qpos", (10**10, 14), "f8", chunks=(100, 14))
    with pytest.raises(InputError, match="more than the limit"):
        read(tmp_path / "huge.h5", arm.layout)
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["observations"] = h5py.ExternalLink(aloha, "observations")
    with pytest.raises(InputError, match="has neither"):
        read(tmp_path / "link.h5", arm.layout)


@pytest.mark.parametrize("kind", ["parquet", "info", "hdf5"])
def test_a_damaged_dataset_is_read_or_refused(kind, arm, lerobot, robomimic, read_all):
    given = robomimic(joint_pos=arm.states) if kind == "hdf5" else lerobot()
    path = given if kind == "hdf5" else next(given.rglob("*.json" if kind == "info" else "*.parquet"))
    whole, random = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0)
    written = np.flatnonzero(whole)
    for _ in range(100):
        data = whole.copy()
        data[random.choice(written, 3)] = random.integers(0, 256, 3)
        path.write_bytes(data.tobytes())
        with suppress(InputError):
            for take in read_all(given, arm.layout, sampling="recorded"):
                take.check(arm.layout, tasks=1)
