import re

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from kkt_constraint_learning import Verdict, learn, load_model, load_problem
from kkt_constraint_learning.cli.main import main

ARM = ("turn", "shoulder", "elbow", "wrist", "twist")


def joint(name, parent, xyz, axis, kind="revolute", limit=3, more=""):
    return f"""<link name="{name}_link"><collision><geometry><box size="0.04 0.04 0.04"/></geometry></collision></link>
    <joint name="{name}" type="{kind}"><parent link="{parent}_link"/><child link="{name}_link"/><origin xyz="{xyz}"/>
    <axis xyz="{axis}"/><limit lower="{-limit if limit > 1 else 0}" upper="{limit}" effort="1" velocity="1"/>
    {more}</joint>"""


URDF = f"""<robot name="arm"><link name="base_link"/>
{joint("turn", "base", "0 0 0.1", "0 0 1")}{joint("shoulder", "turn", "0 0 0.2", "0 1 0")}
{joint("elbow", "shoulder", "0.15 0 0", "0 1 0")}{joint("wrist", "elbow", "0.15 0 0", "0 1 0")}
{joint("twist", "wrist", "0 0 -0.05", "0 0 1")}{joint("slide", "twist", "0 0 -0.03", "0 1 0", "prismatic", 0.04)}
{joint("twin", "twist", "0 0 -0.03", "0 -1 0", "prismatic", 0.04, '<mimic joint="slide"/>')}</robot>"""


def motion(number, level=False):
    s = np.linspace(0, 1, 60)
    shoulder, elbow = -0.6 - 0.1 * number * np.sin(np.pi * s), 0.3 + 0.4 * s
    wrist = -shoulder - elbow + 0.05 * np.sin(7 * s + number) if level else 2 * s - 1
    return np.column_stack([2 * s - 1 + 0.1 * number, shoulder, elbow, wrist, s / 2])


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    """Runs `kkt init` on these tables, and returns its status, what it said, and the problem as written."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arm.urdf").write_text(URDF)

    def init(tables, *more, names=ARM, folder="takes"):
        (tmp_path / folder).mkdir(exist_ok=True)
        for number, table in enumerate(tables):
            rows = np.column_stack([np.arange(len(table)) / 50, table])
            np.savetxt(f"{folder}/{number}.csv", rows, delimiter=",", header=",".join(["t", *names]), comments="")
        status = main(["init", "arm.urdf", folder, "-o", "problem.yaml", *more])
        written = yaml.safe_load((tmp_path / "problem.yaml").read_text()) if status == 0 else None
        return status, "".join(capsys.readouterr()), written

    return init


def test_a_panda_and_its_bags_learn_with_no_yaml_written(cell, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    store, kind = get_typestore(Stores.ROS2_HUMBLE), "sensor_msgs/msg/JointState"
    names = [*cell.world.arm.names, "panda_finger_joint1", "panda_finger_joint2"]
    for number, take in enumerate(cell.takes[:3]):
        with Writer(tmp_path / f"take_{number}", version=9) as bag:
            topic = bag.add_connection("/joint_states", kind, typestore=store)
            for at, *row in take:
                stamp = store.types["builtin_interfaces/msg/Time"](100 + int(at), int(at % 1 * 1e9))
                position = np.array([*row, *[0.04 if at < 0.2 else 0.015] * 2])
                header = store.types["std_msgs/msg/Header"](stamp, "")
                message = store.types[kind](header, names, position, np.zeros(0), np.zeros(0))
                bag.write(topic, int((100 + at) * 1e9), store.serialize_cdr(message, kind))
    assert main(["init", str(cell.world.arm.urdf), "take_0", "take_1", "take_2", "-o", "problem.yaml"]) == 0
    assert "panda_finger_joint1 is locked at 0.015: a finger that moves from 0.015 to 0.04" in capsys.readouterr().out
    text = (tmp_path / "problem.yaml").read_text()
    assert "files: take_*" in text and len(text.splitlines()) < 25
    assert main(["learn", "problem.yaml", "-o", "model.json"]) == 0
    model = load_model("model.json")
    assert list(model.states) == names[:7]
    assert (model.classify(cell.takes[0][::10, 1:]) == Verdict.SAFE).all()


def test_a_joint_is_locked_only_if_it_is_in_one_place_in_all_takes(init):
    tables = [motion(number) for number in range(3)]
    for number, table in enumerate(tables):
        table[:, 2], table[:, 4] = 0.5 + np.random.default_rng(number).normal(0, 0.001, 60), number / 10
    _, said, written = init(tables)
    assert written["system"]["joints"] == ["turn", "shoulder", "wrist", "twist"]
    assert written["system"]["locked"] == pytest.approx({"elbow": 0.5, "slide": 0.02}, abs=1e-3)
    assert written["demonstrations"]["files"] == "takes/*.csv"
    assert "slide is locked at 0.02: a finger that the takes do not show" in said.partition("Guessed")[2]
    assert len(load_problem("problem.yaml").demonstrations) == 3


def test_a_missing_joint_that_carries_the_arm_is_never_guessed(init):
    tables = [motion(0)[:, 1:]]
    status, said, _ = init(tables, names=ARM[1:])
    assert status == 2 and "--lock turn=VALUE" in said
    assert init(tables, "--lock", "turn=0.3", names=ARM[1:])[2]["system"]["locked"]["turn"] == 0.3
    assert "the takes have turn from -1 to 1" in init([motion(0)], "--lock", "turn=0.3", "--force")[1]


def test_degrees_are_recognised(init):
    _, said, written = init([np.degrees(motion(number)) for number in range(2)])
    assert written["demonstrations"]["units"] == {"angle": "deg"} and "only with `units: {angle: deg}`" in said
    np.testing.assert_allclose(load_problem("problem.yaml").demonstrations[1].states, motion(1))


def test_a_take_that_cannot_be_read_is_left_out_and_named(init):
    _, said, written = init([motion(0), np.zeros((60, 5)), np.degrees(motion(2)), motion(3)])
    assert written["demonstrations"]["files"] == ["takes/0.csv", "takes/3.csv"]
    assert re.search(r"Left out: takes/1\.csv: nothing moves.*\nLeft out: takes/2\.csv.*degrees", said)


def test_a_remedy_can_be_followed_before_there_is_a_problem_file(init):
    joined = [np.vstack([motion(0), motion(1)])]
    status, said, _ = init(joined)
    assert status == 2 and "`leaps: split`" in said and "--reading 'KEY: VALUE'" in said
    status, said, _ = init(joined, "--reading", "leaps: split")
    assert status == 0 and "split at 1 leap(s)" in said
    assert len(load_problem("problem.yaml").demonstrations) == 2


def test_joints_with_no_names_keep_their_columns_when_one_is_locked(init):
    table = motion(1) * [1, 1, 0, 1, 1]
    _, said, written = init([table], names=[f"qpos_{at}" for at in range(5)])
    assert written["demonstrations"]["columns"]["wrist"] == "qpos_3" and "in the URDF's order" in said
    np.testing.assert_allclose(load_problem("problem.yaml").demonstrations[0].states, table[:, [0, 1, 3, 4]])


def test_there_is_no_floor_where_the_takes_go_below_the_base(init):
    assert init([motion(0)])[2]["unknown"]["cell"]["floor"] == 0
    assert "floor" not in init([motion(0) + np.array([0, 2, -0.5, 0, 0])], "--force")[2]["unknown"]["cell"]


def test_an_upright_tool_is_offered_and_the_offer_learns(init, tmp_path):
    assert "upright" not in init([motion(number) for number in range(3)])[1]
    _, said, written = init([motion(number, level=True) for number in range(3)], "--force")
    assert "twist_link tilts by no more than 4 degrees" in said and list(written["unknown"]) == ["cell"]
    path = tmp_path / "problem.yaml"
    path.write_text(re.sub(r"(?m)^  # (upright:|  \w+: )", r"  \1", path.read_text()))
    model, state = learn(load_problem(path)), motion(1, level=True)[30]
    assert model.is_safe(state)
    assert (model.classify([[0, 0, 0], [0, 0.6, 0]], "upright") == Verdict.SAFE).tolist() == [True, False]


def test_nothing_is_overwritten_silently(init, tmp_path):
    (tmp_path / "problem.yaml").write_text("mine")
    status, said, _ = init([motion(0)])
    assert status == 2 and "--force" in said and (tmp_path / "problem.yaml").read_text() == "mine"
    assert init([motion(0)], "--force", "-o", "arm.urdf")[0] == 2 and (tmp_path / "arm.urdf").read_text() == URDF
    assert init([motion(0)], "--force")[0] == 0


@pytest.mark.parametrize("folder", ["day: 1 [x] #2", "~", "prise é\nb"])
def test_any_folder_name_is_written_so_that_it_is_found_again(folder, init):
    assert init([motion(0), motion(1)], folder=folder)[0] == 0
    assert len(load_problem("problem.yaml").demonstrations) == 2
