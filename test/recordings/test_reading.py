import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.demonstration import Layout

PLANE = Layout(("x", "y"))
JOINTS = "shoulder,elbow,wrist"


def test_waypoints_keep_every_row_in_order(write, read):
    rows = [[0, 0], [5, 5], [5, 5], [1, -1], [0, 0], [-1, 1], [-1.1, 1], [-1.2, 1]]
    demonstration = read(write("x,y", rows), PLANE)
    assert demonstration.states.tolist() == rows
    assert (demonstration.name, demonstration.times, demonstration.notes) == ("take.csv", None, ())


@pytest.mark.parametrize("last", ["3,", "3", "3,9"])
def test_the_last_row_needs_no_controls(last, write, read):
    demonstration = read(write(f"x,u\n1,5\n2,6\n{last}"), Layout(("x",), ("u",)))
    assert (demonstration.states.tolist(), demonstration.controls.tolist()) == ([[1], [2], [3]], [[5], [6]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y", "no samples"),
        ("x,y\n1,2", "only one sample"),
        ("x,y\n1,2\n1,2", "nothing moves"),
        ("x,y\n1,2\n,3\n4,5", "line 3: x has no value"),
        ("t,x,y\n0,1,2\n0.01,,3\n0.02,4,5", "line 3: x has no value"),
        ("x,y\n1,2\n3,inf", "line 3: y is inf"),
        ("t,x,y\n0,1,2\n,2,3\n2,4,5", "line 3: the time is missing"),
        ("t,x,y\nsoon,1,2\nlater,2,3", "line 2, column 't'"),
        ("t,x,y\n0.3,1,2\n0.2,2,3\n0.1,3,3", "time goes back"),
        ("t,x,y\n0.2,1,2\n0.05,2,3\n0.31,3,3\n0.11,4,4", "time goes back"),
        ("t,x,y\n0,1,1\n0.1,2,2\n0.2,3,3\n0,4,4\n0.1,5,5", "at sample 4, so the clock was reset"),
    ],
)
def test_refusals_name_the_cause(text, cause, write, read):
    with pytest.raises(InputError, match=cause):
        read(write(text), PLANE)


@pytest.mark.parametrize("time", ["0", "7", ""])
def test_a_time_that_never_advances_leaves_rows_alone(time, write, read):
    demonstration = read(write("t,x,y", [[time, 3, 1], [time, 1, 2], [time, 2, 3]]), PLANE)
    assert demonstration.states.tolist() == [[3, 1], [1, 2], [2, 3]]
    assert demonstration.times is None
    assert "never advance" in demonstration.notes[0]


def test_a_state_is_never_taken_for_time(write, read):
    demonstration = read(write("x,T\n1,9\n2,4\n3,6"), Layout(("x", "T")))
    assert (demonstration.states[:, 1].tolist(), demonstration.times) == ([9, 4, 6], None)


def test_a_coarse_clock_loses_no_row(write, read):
    demonstration = read(write("t,x,y\n0,1,1\n0,2,1\n1,3,1\n1,4,1"), PLANE)
    assert demonstration.states[:, 0].tolist() == [1, 2, 3, 4]
    assert demonstration.times.tolist() == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("header", "first", "second", "options"),
    [
        ("Time", 250, 250.25, {}),
        ("time [ms]", 0, 250, {}),
        ("time_ms", 0, 250, {}),
        ("clock", 0, 250, {"columns": {"t": "clock"}, "units": {"time": "ms"}}),
        ("timestamp", 1700000000000, 1700000000250, {}),
        ("stamp", 1700000000000000000, 1700000000250000000, {}),
        ("t", "2024-01-31 23:59:59.900", "2024-02-01 00:00:00.150", {}),
        ("t", "0 days 00:00:00", "0 days 00:00:00.250000", {}),
    ],
)
def test_forms_of_time(header, first, second, options, write, read):
    path = write(f"{header},x,y", [[first, 1, 2], [second, 3, 4]])
    assert_allclose(read(path, PLANE, **options).times, [0, 0.25], atol=1e-6)


def test_degrees_are_refused_unless_declared(arm, write, read):
    path = write(JOINTS, np.degrees(arm.states))
    with pytest.raises(InputError, match=r"only as degrees.*angle: deg"):
        read(path, arm.layout)
    assert_allclose(read(path, arm.layout, units={"angle": "deg"}).states, arm.states)
    assert "not in radians" in read(write(JOINTS, arm.states), arm.layout, units={"angle": "deg"}).notes[0]
    with pytest.raises(InputError, match="is in deg, but is to be read in rad"):
        read(write("shoulder (deg),elbow,wrist", arm.states), arm.layout)


def test_a_sliding_joint_takes_the_length_unit(write, read):
    layout = Layout(("lift", "pan"), limits={"lift": (0, 0.4), "pan": (-2, 2)}, angles=frozenset({"pan"}))
    path = write("lift,pan\n100,1\n200,1.5")
    assert_allclose(read(path, layout, units={"length": "mm"}).states, [[0.1, 1], [0.2, 1.5]])
    with pytest.raises(InputError, match="line 3: lift is 200, outside"):
        read(path, layout)


def test_a_continuous_joint_is_unwrapped(write, read):
    layout = Layout(("spin",), angles=frozenset({"spin"}), continuous=frozenset({"spin"}))
    assert_allclose(np.diff(read(write("spin\n3.13\n-3.13"), layout).states[:, 0]), [0.023], atol=5e-4)


def test_sensor_noise_is_no_motion(arm, write, read):
    noise = np.random.default_rng(0).normal(0, 0.002, arm.states.shape)
    with pytest.raises(InputError, match="nothing moves"):
        read(write("t," + JOINTS, np.column_stack([arm.times, 1 + noise])), arm.layout)
    moving = 0.1 * arm.states + noise
    assert_allclose(read(write("t," + JOINTS, np.column_stack([arm.times, moving])), arm.layout).states, moving)


def test_a_logged_second_publisher_is_refused(arm, write, read):
    arm.states[10::10] = 0
    with pytest.raises(InputError, match=r"line 12: shoulder.*second publisher"):
        read(write("t," + JOINTS, np.column_stack([arm.times, arm.states])), arm.layout)


def test_columns_are_mapped(write, read):
    assert read(write("x,y\n1,2\n3,4"), PLANE, columns={"x": "y", "y": "x"}).states.tolist() == [[2, 1], [4, 3]]
    assert read(write("a,B\n1,2\n3,4"), Layout(("p", "q")), columns={"p": "b", "q": "a"}).states[0].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"r": "p"}}, "unknown name"),
        ({"columns": {"p": "q"}}, "reads 'q' twice"),
        ({"columns": {"t": "clock"}}, "no column for t"),
        ({"units": {"angle": "deg"}}, "nothing says which"),
        ({"axes": "unity"}, "apply only to a tracked pose"),
    ],
)
def test_an_option_that_cannot_apply_is_not_ignored(options, cause, write, read):
    with pytest.raises(InputError, match=cause):
        read(write("p,q\n1,2\n3,4"), Layout(("p", "q")), **options)


def test_the_recorders_files(arm, write, read):
    header = "t,t_received," + JOINTS
    good = read(write(header, np.column_stack([250 + arm.times, 1.7e9 + 2 * arm.times, arm.states])), arm.layout)
    assert_allclose(good.times, arm.times, atol=1e-9)
    assert not good.interrupted

    whole = write(header, np.column_stack([0 * arm.times, 1.7e9 + arm.times, arm.states])).read_bytes()
    cut = read(write(whole[:-9], name="take.interrupted.csv"), arm.layout)
    assert_allclose(cut.times, arm.times[:-1], atol=1e-6)
    assert_allclose(cut.states, arm.states[:-1])
    assert cut.interrupted


def test_a_plain_csv_imports_nothing_heavy(write):
    script = (
        "import sys; from kkt_constraint_learning.recordings.reading import *;"
        "read_demonstration(sys.argv[1], Layout(('x', 'y')), ReadingOptions());"
        "print([name for name in ('rosbags', 'scipy', 'pandas', 'rclpy') if name in sys.modules])"
    )
    path = write("t,x,y\n0,1,2\n1,3,4")
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True, timeout=60).strip() == "[]"
