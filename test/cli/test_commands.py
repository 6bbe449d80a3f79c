import csv
import io
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from kkt_constraint_learning import load_model
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.learning.optimal import decomposition

CASES = Path(__file__).parents[3] / "shared"


@pytest.fixture
def kkt(capsys, tmp_path, monkeypatch, one_box_scene):
    one_box_scene.write(tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("states.csv").write_text("Y,note,x\n4,a,4\n0,b,0\n0,c,7\n,d,4\n")
    return lambda line: (main(line.split()), *capsys.readouterr())


def verdicts(text):
    return [row["verdict"] for row in csv.DictReader(io.StringIO(text))]


def test_learn_show_and_query(kkt):
    assert kkt("learn problem.yaml -o model.json")[0] == 0
    status, shown, _ = kkt("show model.json")
    assert status == 0
    assert "Guarantee: exact" in shown
    assert "x_min  [-2.001, -1.999]" in shown
    status, table, notes = kkt("query model.json states.csv")
    assert (status, verdicts(table)) == (0, ["safe", "unsafe", "unsure", "unsure"])
    assert "guarantee: exact" in notes
    assert "left out" in notes
    assert "demo_0" in kkt("query model.json states.csv --explain --constraint obstacles")[1]


def test_a_time_limit_says_so_and_exact_settles_what_it_left(kkt):
    status, _, notes = kkt("learn problem.yaml -o model.json --time-limit 0")
    assert (status, "stopped" in notes) == (0, True)
    assert verdicts(kkt("query model.json states.csv")[1]) == ["unsure"] * 4
    assert verdicts(kkt("query model.json states.csv --exact")[1]) == ["safe", "unsafe", "unsure", "unsure"]


def test_ctrl_c_leaves_a_model_and_says_so(kkt, monkeypatch):
    monkeypatch.setattr(decomposition, "_break_symmetry", lambda _: os.kill(os.getpid(), signal.SIGINT))
    status, _, notes = kkt("learn problem.yaml -o model.json")
    assert (status, "stopped early" in notes) == (0, True)
    assert not load_model("model.json").findings.complete


def test_no_explanation_exits_1_and_keeps_the_old_model(kkt):
    Path("zigzag.csv").write_text("x,y\n0,0\n0.5,0.5\n1,0\n1.5,0.5\n2,0\n2.5,0.5\n3,0.1\n3.5,0.7\n3,1\n")
    Path("model.json").write_text("old")
    status, _, notes = kkt("learn problem.yaml zigzag.csv demos/demo_02.csv -o model.json")
    assert (status, "zigzag.csv, step" in notes, Path("model.json").read_text()) == (1, True, "old")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("learn missing.yaml -o model.json", "missing.yaml: cannot be read"),
        ("learn problem.yaml -o nowhere/model.json", "a folder that exists"),
        ("learn problem.yaml -o demos/demo_01.csv", "would be overwritten"),
        ("learn problem.yaml -o model.json --time-limit nan", "number of seconds"),
        ("learn problem.yaml -o model.json --big-m 10", "only with the method `paper`"),
        ("show problem.yaml", "problem.yaml: not a whole model file"),
    ],
)
def test_bad_input_exits_2_with_one_message(kkt, line, message):
    status, output, notes = kkt(line)
    assert (status, output, notes.count("\n")) == (2, "", 1)
    assert message in notes


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 30))
POWER = "system: {states: [x]}\nunknown: {c: {type: inequality, holds: a*x >= 9**9**9, parameters: {a: [0, 1]}}}"


@pytest.mark.parametrize(
    ("text", "message"), [(BOMB, "aliases"), (POWER, "too large"), ("#" * 2**21, "limit of 1 MB")], ids=range(3)
)
def test_input_past_the_limits_is_refused_under_a_cap_on_memory_and_time(tmp_path, text, message):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    (tmp_path / "problem.yaml").write_text(text)
    command = [
        sys.executable,
        "-m",
        "kkt_constraint_learning",
        "learn",
        tmp_path / "problem.yaml",
        "-o",
        tmp_path / "m",
    ]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.skipif(not (CASES / "score").exists(), reason="the acceptance cases are not beside the checkout")
def test_the_acceptance_cases():
    command = [sys.executable, CASES / "score", "--kkt", Path(sys.executable).with_name("kkt")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
