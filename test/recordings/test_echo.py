import numpy as np
import pytest
import yaml

from kkt_constraint_learning import InputError
from kkt_constraint_learning.recordings.demonstration import Layout

LOST = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
FORMS = ["yaml", "flow", "csv"]


def header(at, frame=""):
    return {"stamp": {"sec": 100 + int(at), "nanosec": round(at % 1 * 1e9)}, "frame_id": frame}


def flat(value):
    if isinstance(value, dict | list):
        return ",".join(map(flat, value.values() if isinstance(value, dict) else value))
    return str(value)


def printed(message, form):
    if form == "csv":
        return flat(message) + "\n"
    return yaml.safe_dump(message, sort_keys=False, default_flow_style=form == "flow", width=10**6) + "---\n"


def joints(arm, names=None, velocity=()):
    for at, row in zip(arm.times.tolist(), arm.states.tolist(), strict=True):
        step = 1 if round(at * 100) % 2 else -1
        order = {"name": [*(names or arm.names)][::step], "position": row[::step]}
        yield {"header": header(at), **order, "velocity": [*velocity], "effort": []}


def place(x, keys=("position", "orientation")):
    return dict(zip(keys, [{"x": x, "y": 0.5, "z": 1.0}, {"x": 0.0, "y": 0.0, "z": 0.6, "w": 0.8}], strict=True))


def transform(at, child, x):
    return {"header": header(at, "world"), "child_frame_id": child, "transform": place(x, ("translation", "rotation"))}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("velocity", [(), (0.0, float("nan"), 1e-5)])
def test_joint_states(form, velocity, arm, write, read):
    pieces = [printed(message, form) for message in joints(arm, velocity=velocity)]
    text = (
        "WARNING: topic [/joint_states] does not appear to be published yet\n"
        + LOST.join(pieces[:2])
        + "".join(pieces[2:])
    )
    take = read(write(text.encode(), name="take.txt"), arm.layout)
    np.testing.assert_allclose(take.states, arm.states)
    np.testing.assert_allclose(take.times, arm.times, atol=1e-9)
    assert not take.interrupted


@pytest.mark.parametrize("form", FORMS)
def test_joints_that_are_only_numbered(form, arm, write, read):
    text = "".join(printed(message, form) for message in joints(arm, names="123"))
    np.testing.assert_allclose(read(write(text.encode()), Layout(tuple("123"))).states, arm.states)


@pytest.mark.parametrize("form", FORMS)
def test_half_a_message_at_the_end_is_left_out(form, arm, write, read):
    text = "".join(printed(message, form) for message in joints(arm))
    take = read(write(text[: text.rindex("0.70995") + 3].encode()), arm.layout)
    np.testing.assert_allclose(take.states, arm.states[:-1])
    assert take.interrupted


def test_the_csv_form_after_a_spreadsheet_has_saved_it(arm, write, read):
    text = "".join(printed(message, "csv") for message in joints(arm)).replace(",", ";").replace(".", ",")
    text = "Pouring;;;\r\n\r\n" + text.replace("elbow", '"elbow"').replace("\n", "\r\n")
    np.testing.assert_allclose(read(write(text.encode("utf-16")), arm.layout).states, arm.states)


def test_rostopic_echo(arm, write, read):
    text = "".join(printed(message, "yaml") for message in joints(arm)).replace("nanosec", "nsecs")
    np.testing.assert_allclose(read(write(text.replace("sec:", "secs:")), arm.layout).times, arm.times, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["pose", "odometry", "tf"])
def test_poses(form, kind, pose, write, read):
    def message(at):
        if kind == "tf":
            return {"transforms": [transform(at, "station", 9.0), transform(at, "hand", at)][round(at * 50) % 2 :]}
        if kind == "pose":
            return {"header": header(at, "world"), "pose": place(at)}
        twist = {"twist": [0.0] * 6, "covariance": [0.0] * 36}
        body = {"pose": place(at), "covariance": [0.0] * 36}
        return {"header": header(at, "world"), "child_frame_id": "hand", "pose": body, "twist": twist}

    path = write("".join(printed(message(k / 50), form) for k in range(20)).encode())
    take = read(path, pose, topic="/tf:hand")
    np.testing.assert_allclose(take.states, [[k / 50, 0.5, 1, 0, 0, 2 * np.arctan2(0.6, 0.8)] for k in range(20)])
    assert take.frame == "world"
    if kind == "tf":
        with pytest.raises(InputError, match="/tf:hand, /tf:station"):
            read(path, pose)


@pytest.mark.parametrize("form", FORMS)
def test_what_cannot_be_read_names_the_tool_and_a_remedy(form, arm, pose, write, read):
    messages = list(joints(arm))
    with pytest.raises(InputError, match="holds joint states, but the problem needs a tracked pose"):
        read(write("".join(printed(each, form) for each in messages)), pose)
    messages[3]["position"][2] = "..."
    with pytest.raises(InputError, match="--full-length"):
        read(write("".join(printed(each, form) for each in messages)), arm.layout)
    messages[3]["position"].pop()
    with pytest.raises(InputError, match="3 names and 2 positions"):
        read(write("".join(printed(each, form) for each in messages)), arm.layout)


def test_rostopics_table_of_tf_gives_only_the_chosen_frame(pose, write, read):
    fields = ["header.seq", "header.stamp", "header.frame_id", "child_frame_id"]
    fields += [f"transform.translation.{axis}" for axis in "xyz"] + [f"transform.rotation.{axis}" for axis in "xyzw"]
    rows = []
    for k in range(30):
        now = 17 * 10**17 + k * 10**7
        hand, station = (
            [0, now, "world", *each, 0, 0, 0, 1] for each in (["hand", k / 30, 0, 1], ["station", 0, -2, 2])
        )
        rows += [[[now, *hand]], [[now, *station, *hand]], [[now, *station], [now, *hand]]][k % 3]
    path = write(",".join(["%time", *(f"field.transforms0.{field}" for field in fields)]), rows)
    with pytest.raises(InputError, match="/tf:hand, /tf:station"):
        read(path, pose)
    take = read(path, pose, topic="/tf:hand")
    np.testing.assert_allclose(take.states[:, :3], [[k / 30, 0, 1] for k in range(30)])
    np.testing.assert_allclose(take.times, np.arange(30) / 100, atol=1e-6)
