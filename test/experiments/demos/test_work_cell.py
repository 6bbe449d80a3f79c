import re
import sys
from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import load_model
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments.demos import work_cell


@pytest.fixture
def small_demo(cell, cell_model, monkeypatch, tmp_path):
    """Runs the demo on the shared cell and its model."""

    def run(shown=cell):
        monkeypatch.setattr(work_cell, "make_cell", lambda *_: shown)
        monkeypatch.setattr(work_cell, "learn", lambda *_, **__: cell_model)
        monkeypatch.setattr(work_cell, "MAX_RISK", 1.0)
        return main(["demo", "cell", "--out", str(tmp_path)])

    return run


def test_it_asks_plans_and_leaves_files(small_demo, cell, tmp_path, capsys):
    pytest.importorskip("mujoco")
    assert small_demo() == 0
    text = capsys.readouterr().out
    answers = {name: verdict for verdict, name in re.findall(r"^  (\w+) +\[.*\]  (.*)$", text, re.MULTILINE)}
    assert answers["halfway through a take"] == "safe" != answers["inside a carton"]
    assert answers["under the table"] == "unsafe"
    assert len(re.findall(r"^  plan_\d.csv .* cm +\d+$", text, re.MULTILINE)) == 3
    path = np.loadtxt(tmp_path / "plan_1.csv", delimiter=",", skiprows=1)[:, -7:]
    assert path[[0, -1]] == pytest.approx(cell.tasks[0])
    assert load_model(tmp_path / "model.json").is_safe(cell.takes[0][50, 1:])


def test_a_wrong_safe_fails_it_even_without_ros_or_mujoco(small_demo, cell, monkeypatch, capsys):
    for module in ("rclpy", "mujoco"):
        monkeypatch.setitem(sys.modules, module, None)
    assert small_demo(replace(cell, probes=np.vstack([cell.probes, [*cell.takes[0][50, 1:], -0.05]]))) == 1
    captured = capsys.readouterr()
    assert "1 answer(s) broke" in captured.err and captured.out.count("not run") == 3


def test_it_refuses_a_folder_with_another_problem(tmp_path, capsys):
    (tmp_path / "problem.yaml").write_text("system: mine\n")
    assert main(["demo", "cell", "--out", str(tmp_path)]) == 2
    assert "another folder" in capsys.readouterr().err and not (tmp_path / "demos").exists()
