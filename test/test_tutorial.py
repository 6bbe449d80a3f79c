"""Runs the tutorial's commands as they are written, and compares what they print, apart from the numbers."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.nodes.environment import private_domain, require_ros, stay_on_loopback
from kkt_constraint_learning.nodes.processes import child_process

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
KKT = [sys.executable, "-m", "kkt_constraint_learning"]


def masked(text):
    """Without the numbers, and without the link or the thing that a line ends on: rounding can change those."""
    text = re.sub(r"\bcell: .*", "cell:", text)
    return [" ".join(re.sub(r"-?\d+(\.\d+)?(e-\d+)?", "#", line).split()) for line in text.splitlines() if line.strip()]


def run(command, status=0):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=600)
    assert done.returncode == status, done.stdout
    return done.stdout


def run_in_shell(code):
    return run(["bash", "-ec", f'kkt() {{ {shlex.join(KKT)} "$@"; }}\n{code}'], int("# exits 1" in code))


def block(start):
    (index,) = (index for index, (_, code) in enumerate(BLOCKS) if code.startswith(start))
    return index


@pytest.fixture(scope="module")
def followed(example_robots, tmp_path_factory):
    """The folder, and what each shell block that needs no ROS printed. The takes are those of `make demo`."""
    from kkt_constraint_learning.experiments.cells.cell import make_cell

    folder = tmp_path_factory.mktemp("tutorial")
    make_cell(0, "panda", "guide", "cartons", fresh=1, probes=4, tasks=1).write(folder / "cell")
    (urdf,) = example_robots.rglob("panda.urdf")
    elsewhere = {block(". .venv"), block("kkt serve"), block("ros2 launch")}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("URDF", str(urdf))
        steps = [(index, code) for index, (kind, code) in enumerate(BLOCKS) if kind == "sh" and index not in elsewhere]
        return folder, {index: run_in_shell(code) for index, code in steps}


def test_each_step_prints_what_the_tutorial_shows(followed):
    folder, printed = followed
    assert len(printed) >= 6
    for index, output in printed.items():
        kind, shown = BLOCKS[index + 1]
        assert kind == "text"
        assert [line for line in masked(shown) if line not in masked(output)] == [], output
    assert "the plan" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_served_model_answers_as_shown(followed, monkeypatch):
    try:
        require_ros()
    except InputError as missing:
        pytest.skip(str(missing))
    monkeypatch.chdir(followed[0])
    before, index = dict(os.environ), block("kkt serve")
    try:
        stay_on_loopback(private_domain())
        with child_process([*KKT, *shlex.split(BLOCKS[index][1])[1:]]):
            assert BLOCKS[index + 2][1] in run([sys.executable, "-c", BLOCKS[index + 1][1]])
    finally:
        os.environ.clear()
        os.environ.update(before)


def test_the_moveit_step_names_a_launch_file_and_its_arguments():
    _, _, _, name, *arguments = BLOCKS[block("ros2 launch")][1].replace("\\\n", "").split()
    source = (ROOT / "launch" / name).read_text(encoding="utf-8")
    assert all(f'"{each.partition(":=")[0]}"' in source for each in arguments)
