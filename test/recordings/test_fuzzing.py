"""Whatever the bytes, a reader returns sound values or raises InputError."""

import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.recordings.demonstration import Layout
from kkt_constraint_learning.recordings.tables import column_names, format_csv, read_columns

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fuzz = settings(max_examples=500, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))

SEEDS = [
    "t,x,y\n0,1,2\n0.1,2,3\n0.2,0,0\n0.3,4,5\n",
    "# x y\n1 2\n3 4\n",
    "Title\nt;x [m];y\n00:01;1,5;2\n00:02;2;3\n",
    "t,t_received,x,y,z,qx,qy,qz,qw\n0,1,1,2,3,0,0,0,1\n0,1.1,2,2,3,0,0,0,0\n0,1.2,3,2,3,0,0,1,0\n",
    "time,pos_x,pos_y,pos_z,rot_x,rot_y,rot_z\n0,1,2,3,0,0,0\n1,2,2,3,0,1,0\n",
    "%time,field.header.stamp,field.name0,field.name1,field.position0,field.position1\n1,0,x,y,1,2\n2,0,y,x,1,2\n",
    "Time,header.stamp.secs,name,position\n1,1,\"['x', 'y']\",\"(1, 2)\"\n2,2,\"['x', 'y']\",\"(2, 3)\"\n",
    "__time,/a/x/position,/a/y/position\n0,1,\n0.1,,2\n0.2,2,2\n",
    "episode,body,frame_id,x,y\n0,a,w,1,2\n0,a,w,2,2\n1,a,w,1,2\n1,a,w,1,3\nepisode,body,frame_id,x,y\n2,a,w,1,1\n",
    "1,0,,x,y,1.0,2.0,,\n1,5,,y,x,1.5,2.0,0.0,0.0,\n",
    "1,0,w,a,1.0,2.0,3.0,0.0,0.0,0.0,1.0\n2,0,w,a,2.0,2.0,3.0,0.0,0.0,0.0,1.0\n",
    "header: {stamp: {sec: 1, nanosec: 0}}\nname: [x, y]\nposition: [1, 2]\n---\n" * 2,
    "position: {x: 1, y: 2, z: 3}\norientation: {x: 0, y: 0, z: 0, w: 1}\n---\nposition: {x: 2, y: 2, z: 3}\n---\n",
    "qpos_0 qpos_1 x y z rx ry rz\n1 2 0 0 1 0 0 0\n2 3 1 0 1 0 1 0\n",
    "Objects\n100\n,,a:a,,\nFrame,Sub Frame,TX,TY,TZ\n,,m,m,m\n1,0,1,2,3\n2,0,2,2,3\n",
    "Format Version,1\n\n,Type,Marker,Marker\n,Name,a,a\n,,Position,Position\nFrame,Time,X,Y\n0,0,1,2\n1,1,2,2\n",
]
PIECES = [
    *",;\t \n\r\"'#[]()-.0x\0\x0c\x85\u2028\u0663²",
    "",
    "nan",
    "inf",
    "1e308",
    "-1e308",
    "1e-320",
    "t",
    "sep=;\n",
    "\n,,\n",
]
LAYOUTS = [
    Layout(("x", "y")),
    Layout(("x",), ("y",)),
    Layout(("x", "y"), limits={"x": (-9, 9)}, angles=frozenset("xy"), continuous=frozenset("y")),
    Layout(("x", "y", "z", "roll", "pitch", "yaw"), pose=True),
]


def check(read_all, path, layout, **options):
    try:
        demonstrations = read_all(path, layout, **options)
    except InputError as error:
        assert path.name in str(error)
        return
    for demonstration in demonstrations:
        check_take(demonstration, layout)


def check_take(demonstration, layout):
    rows = len(demonstration.states)
    assert rows >= 2
    assert demonstration.states.shape == (rows, len(layout.states))
    assert demonstration.controls.shape == (rows - 1, len(layout.controls))
    assert np.isfinite(demonstration.states).all() and np.isfinite(demonstration.controls).all()
    if demonstration.times is not None:
        assert demonstration.times[0] == 0 and (np.diff(demonstration.times) > 0).all()


@fuzz
@given(
    text=st.sampled_from(SEEDS),
    edits=st.lists(st.tuples(st.integers(0, 120), st.integers(0, 3), st.sampled_from(PIECES)), max_size=4),
)
def test_edited_csv(text, edits, write, read_all):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    path = write(text.encode())
    for layout in LAYOUTS:
        check(read_all, path, layout, sampling="recorded" if len(edits) % 2 else "waypoints")
    with suppress(InputError):
        assert read_columns(path, ["x", "y"]).shape[1] == 2
    with suppress(InputError):
        assert all(column_names(path))


@fuzz
@given(data=st.binary(max_size=60), name=st.sampled_from(["a.csv", "a.yaml", "a.bag", "a.mcap", "a.db3"]))
def test_any_bytes(data, name, write, read_all):
    check(read_all, write(data, name=name), LAYOUTS[0])


@fuzz
@given(
    rows=st.lists(st.tuples(st.floats(allow_infinity=False), st.floats(-1e9, 1e9)), max_size=5),
    separator=st.sampled_from(",;\t"),
    point=st.sampled_from(".,"),
)
def test_any_dialect_gives_the_same_numbers_or_a_refusal(rows, separator, point, write):
    text = format_csv(["x", "y"], rows).replace(",", separator).replace(".", point)
    try:
        values = read_columns(write(text), ["x", "y"])
    except InputError:
        assert point == "," and separator != ";"
    else:
        np.testing.assert_array_equal(values, np.reshape(rows, (-1, 2)))


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("ros1", None), ("ros1", "BZ2"), ("sqlite3", None), ("mcap", None), ("mcap", "STORAGE")],
)
def test_damaged_bags(storage, compression, arm, bag, read_all):
    path = bag(
        [{"at": i / 100, "names": arm.names, "position": arm.states[i]} for i in range(30)], storage, compression
    )
    path = next(path.glob("take*")) if path.is_dir() else path
    whole, random = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0)
    written = np.flatnonzero((whole != 0) & (whole != 32))
    for _ in range(150):
        data = whole.copy()
        data[random.choice(written, 2)] = random.integers(0, 256, 2)
        path.write_bytes(data.tobytes())
        check(read_all, path, arm.layout)


CAPPED = """
import resource, sys
from kkt_constraint_learning.recordings.reading import *
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
try:
    read_demonstration(sys.argv[1], Layout(("x", "y")), ReadingOptions())
except InputError as error:
    print(error)
"""
ALIASES = b"a0: &a0 [1, 1]\n" + b"".join(b"a%d: &a%d [*a%d, *a%d]\n" % (i + 1, i + 1, i, i) for i in range(35))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize(
    ("name", "start", "piece", "count", "cause"),
    [
        ("large.csv", b"x,y\n", b"1" * 2**20, 129, "limit of 128 MB"),
        ("long.csv", b"x,y\n", b"\n", 2_000_001, "limit of 2000000 lines"),
        ("wide.csv", b"x,y", b",", 10**7, "limit of 100000 characters"),
        ("titles.csv", b"", b"a," * 49_000 + b"\n", 100, "limit of 5000 columns"),
        ("aliases.yaml", ALIASES, b"", 0, "aliases are expanded"),
        ("record.mcap", b"\x89MCAP0\r\n\x05", b"\xff", 8, "limit of 256 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_input_past_the_limits_is_refused_under_caps(name, start, piece, count, cause, write, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    path = write(start + piece * count, name=name)
    result = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True, timeout=120)
    path.unlink()
    assert cause in result.stdout, result.stderr
