"""A leap is never evidence: several takes, bodies or sources in one recording."""

from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Verdict, learn, load_problem
from kkt_constraint_learning.recordings.demonstration import Demonstration, Layout

PLANE = Layout(("x", "y"))
RECORDED = {"sampling": "recorded"}


def round_the_box(take):
    x, side = np.linspace(-1, 1, 60), (0.33 + 0.01 * take) * (-1) ** take
    return np.column_stack([x, np.interp(x, [-1, -0.33, 0.33, 1], [0, side, side, 0])])


def rows(label=lambda take: (), takes=3):
    return [[(60 * n + k) / 30, *label(n), *point] for n in range(takes) for k, point in enumerate(round_the_box(n))]


def assert_apart(takes):
    assert len(takes) == 3
    for number, take in enumerate(takes):
        np.testing.assert_allclose(take.states, round_the_box(number))
        assert take.times[0] == 0 and not take.gaps


@pytest.mark.parametrize("column", ["episode_index", "Trial", "demo id", "take"])
def test_a_table_is_split_at_its_take_column(column, write, read_all):
    takes = read_all(write(f"t,{column},x,y", rows(lambda take: [take])), PLANE, **RECORDED)
    assert_apart(takes)
    assert takes[2].name == "take.csv, episode 2"


def test_takes_may_be_interleaved_or_named_once_or_share_a_label(write, read_all):
    table = rows(lambda take: [take])
    assert_apart(read_all(write("t,episode,x,y", [table[60 * n + k] for k in range(60) for n in range(3)]), PLANE))
    merged = [[row[0], "" if at % 60 else f"pour {row[1]}", *row[2:]] for at, row in enumerate(table)]
    assert_apart(read_all(write("t,episode,x,y", merged), PLANE))
    assert_apart(read_all(write("t,trial,x,y", rows(lambda take: [take % 2])), PLANE))


def test_files_joined_with_cat_are_split_at_their_headers(write, read_all):
    table = rows()
    assert_apart(read_all(write("t,x,y", [*table[:60], "txy", *table[60:120], "txy", *table[120:]]), PLANE))


def test_a_column_that_counts_rows_numbers_no_takes(arm, write, read):
    table = [[at, *state] for at, state in enumerate(arm.states)]
    assert len(read(write("trajectory_index,shoulder,elbow,wrist", table), arm.layout).states) == 100


@pytest.mark.parametrize("start", [0, 1], ids=["clock runs on", "no clock"])
def test_joined_takes_are_refused_and_each_remedy_works(start, write, read_all):
    path = write(",".join(["t", "lap", "x", "y"][start:]), [row[start:] for row in rows(lambda take: [take])])
    with pytest.raises(InputError, match=r"line 62: x leaps by 2, .*joined.*episode: NAME.*leaps: split"):
        read_all(path, PLANE, **RECORDED)
    assert [len(take.states) for take in read_all(path, PLANE, columns={"episode": "lap"}, **RECORDED)] == [60] * 3
    takes = read_all(path, PLANE, leaps="split", **RECORDED)
    assert [(len(take.states), take.interrupted) for take in takes] == [(60, True), (60, True), (60, False)]


def test_waypoints_may_be_any_distance_apart(write, read):
    assert len(read(write("t,x,y", rows()), PLANE).states) == 180


def test_the_inside_of_an_obstacle_is_not_safe_when_takes_share_a_table(write):
    write("t,episode_index,x,y", rows(lambda take: [take], takes=4))
    box = "{type: keep_out, space: [x, y], within: {x: [-2, 2], y: [-2, 2]}}"
    text = f"system: {{states: [x, y]}}\nunknown: {{box: {box}}}\n"
    problem = load_problem(write(text + "demonstrations: {files: take.csv, sampling: recorded, noise: auto}", name="p"))
    assert len(problem.demonstrations) == 4
    assert learn(problem).verdict([0, 0]) != Verdict.SAFE


def test_a_repair_that_many_takes_need_is_said_once(write, caplog):
    write("t,episode,x,y", [row for at, row in enumerate(rows(lambda take: [take], takes=5)) if not 20 < at % 60 < 26])
    box = "{type: keep_out, space: [x, y], within: {x: [-2, 2], y: [-2, 2]}}"
    text = (
        f"system: {{states: [x, y]}}\nunknown: {{box: {box}}}\ndemonstrations: {{files: take.csv, sampling: recorded}}"
    )
    assert all(take.notes for take in load_problem(write(text, name="p")).demonstrations)
    assert len(caplog.messages) == 1 and "likewise in 4 more takes" in caplog.text


def test_a_still_take_is_left_out_and_a_faulty_one_can_be(write, read_all):
    table = [*rows(lambda take: [take]), [7, 3, 0, 0], [8, 3, 0, 0], [9, 4, 1, ""], [10, 4, 1, 2]]
    with pytest.raises(InputError, match=r"episode 4, line 184: y has no value.*skip_episodes: \[4\]"):
        read_all(write("t,episode,x,y", table), PLANE)
    takes = read_all(write("t,episode,x,y", table), PLANE, skip_episodes=["4"])
    assert_apart(takes)
    assert "nothing moves in episode 3" in takes[0].notes[0]


@pytest.mark.parametrize("column", ["child_frame_id", "rigid_body", "device", "id"])
def test_one_of_several_bodies_is_chosen(column, write, read):
    table = [[k / 30, body, *round_the_box(n)[k]] for k in range(60) for n, body in enumerate(["hand", "head"])]
    with pytest.raises(InputError, match=f"column '{column}' could hold the motion: hand, head; choose"):
        read(write(f"t,{column},x,y", table), PLANE)
    np.testing.assert_allclose(read(write(f"t,{column},x,y", table), PLANE, topic="head").states, round_the_box(1))


@pytest.mark.parametrize("every", [1, 10])
def test_two_bodies_with_no_known_column_are_refused_and_the_remedy_works(every, write, read):
    table = [[k / 30, "a", *point] for k, point in enumerate(round_the_box(0))]
    table = sorted(table + [[k / 30 + 0.01, "b", 0.2, -1.5] for k in range(0, 60, every)])
    with pytest.raises(InputError, match=r"two sources are mixed.*body: NAME"):
        read(write("t,which,x,y", table), PLANE, **RECORDED)
    take = read(write("t,which,x,y", table), PLANE, columns={"body": "which"}, topic="a", **RECORDED)
    np.testing.assert_allclose(take.states, round_the_box(0))


def test_two_bodies_that_move_side_by_side_are_refused(write, read):
    table = [[k / 30, x, y + offset] for k, (x, y) in enumerate(round_the_box(0)) for offset in (0, 0.15)]
    with pytest.raises(InputError, match="two sources are mixed"):
        read(write("t,x,y", table), PLANE, **RECORDED)


def test_a_label_that_says_what_the_hand_does_splits_nothing(write, read):
    table = [[k / 30, "open" if k // 20 % 2 else "shut", *point] for k, point in enumerate(round_the_box(0))]
    assert len(read(write("t,hand,x,y", table), PLANE).states) == 60


@pytest.mark.parametrize("every", [1, 10, 60])
def test_a_second_publisher_of_any_pose_is_refused(every, arm, bag, read):
    ours = [{"at": at, "names": arm.names, "position": row} for at, row in zip(arm.times, arm.states, strict=True)]
    other = [{"at": at + 0.005, "names": arm.names, "position": [0.5, 0.1, 1]} for at in arm.times[10::every]]
    with pytest.raises(InputError, match="two sources are mixed"):
        read(bag(sorted(ours + other, key=lambda message: message["at"])), arm.layout)


def test_zeros_that_a_driver_sends_before_it_hears_the_robot_are_left_out(arm, write, read):
    layout = replace(arm.layout, limits=arm.layout.limits | {"elbow": (0.5, 2)})
    table = np.column_stack([arm.times, arm.states * (arm.times > 0.075)[:, None]])
    take = read(write("t,shoulder,elbow,wrist", table), layout, **RECORDED)
    np.testing.assert_allclose(take.states, arm.states[8:])
    assert "left out the first 8 sample(s)" in take.notes[0]


def test_lost_samples_are_a_gap(arm, write, read):
    table = np.delete(np.column_stack([arm.times, arm.states]), range(40, 55), axis=0)
    take = read(write("t,shoulder,elbow,wrist", table), arm.layout, **RECORDED)
    assert take.gaps == (39,) and take.observed() == [slice(0, 40), slice(40, 85)]
    assert "samples are missing in 1 place(s), the first at line 42" in take.notes[0]


@pytest.mark.parametrize("lost", [["", ""], [3, 3]], ids=["blank", "glitch"])
def test_a_bridged_sample_is_in_no_observed_stretch(lost, write, read):
    table = [[k / 30, *(lost if k == 30 else point)] for k, point in enumerate(round_the_box(0))]
    take = read(write("t,x,y", table), PLANE, **RECORDED)
    np.testing.assert_allclose(take.states, round_the_box(0))
    assert take.observed() == [slice(0, 30), slice(31, 60)]


def test_a_take_with_no_gap_is_observed_whole():
    assert Demonstration("a", np.zeros((2, 1)), np.zeros((1, 0))).observed() == [slice(0, 2)]


@pytest.mark.parametrize(("rate", "noise"), [(10, 0.0), (30, 0.002), (500, 0.001), (100, 0.03)])
def test_noise_rests_and_sudden_starts_are_no_leaps(rate, noise, arm, write, read):
    random = np.random.default_rng(rate)
    for _ in range(5):
        times = np.arange(4 * rate) / rate
        corners = np.repeat(random.uniform(-1, 1, (3, 3)), 2, axis=0)
        states = np.column_stack([np.interp(times, np.linspace(0, 4, 6), joint) for joint in corners.T])
        table = np.column_stack([times, states + random.normal(0, noise, states.shape)])
        assert len(read(write("t,shoulder,elbow,wrist", table), arm.layout, **RECORDED).states) == len(times)


def test_takes_in_two_frames_are_refused(bag, write):
    for name, frame in (("a", "base_link"), ("b", "camera")):
        bag([{"at": k / 50, "position": (k / 50, 0, 1), "frame": frame} for k in range(20)], name=name)
    write("t,frame_id,x,y,z", [[k / 50, "/camera", k / 50, 0, 1] for k in range(20)])
    within = "{x: [-2, 2], y: [-2, 2], z: [-2, 2]}"
    path = write(
        f"system: {{states: [x, y, z]}}\nunknown: {{c: {{type: keep_out, space: [x, y, z], within: {within}}}}}",
        name="problem.yaml",
    )
    assert [
        take.frame for take in load_problem(path, [path.parent / "b", path.parent / "take.csv"]).demonstrations
    ] == ["camera"] * 2
    with pytest.raises(InputError, match="a is in frame 'base_link' and b in frame 'camera'"):
        load_problem(path, [path.parent / "a", path.parent / "b"])


def test_a_frame_that_changes_in_a_table_is_refused_but_a_frame_count_is_not(write, read):
    header = "%time,field.header.frame_id,field.point.x,field.point.y"
    table = [[10**18 + k * 10**7, "base" if k < 30 else "camera", *xy] for k, xy in enumerate(round_the_box(0))]
    with pytest.raises(InputError, match="in frame 'base' and then in 'camera'"):
        read(write(header, table), PLANE)
    assert read(write("frame_id,x,y", [[k, *xy] for k, xy in enumerate(round_the_box(0))]), PLANE).frame == ""


def test_a_locked_joint_that_was_recorded_elsewhere(arm, bag, write, read):
    layout = Layout(arm.names[1:], angles=frozenset(arm.names[1:]), locked={"shoulder": (0.3, True)})
    messages = [{"at": at, "names": arm.names, "position": row} for at, row in zip(arm.times, arm.states, strict=True)]
    for path in (bag(messages), write("shoulder,elbow,wrist", arm.states)):
        assert "the problem locks it at 0.3" in read(path, layout).notes[0]
        with pytest.raises(InputError, match=r"the problem locks it at 0\.3"):
            read(path, layout, whole_body=True)
    assert not read(write("shoulder,elbow,wrist", [[0.31, *row[1:]] for row in arm.states]), layout).notes
