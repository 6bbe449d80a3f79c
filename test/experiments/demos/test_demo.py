import re
import sys
from dataclasses import replace

import pytest

from kkt_constraint_learning import InputError, load_model, load_problem
from kkt_constraint_learning.cli.commands.demo import EXPERIMENTS
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments.demos import experiments
from kkt_constraint_learning.experiments.scenes import paper_plane
from kkt_constraint_learning.nodes.environment import require_ros


def verdicts_in(text):
    return re.findall(r"^  (safe|unsafe|unsure) +\[", text, re.MULTILINE)


def row(text, label):
    """Safe proved, unsafe proved, wrong safe, wrong unsafe."""
    found = re.search(rf"^  {label} +\w+ +([\d.]+)% +([\d.]+)% +(\d+).* (\d+)$", text, re.MULTILINE)
    return [float(number) for number in found.groups()]


def test_the_plain_demo_asks_a_node_in_a_second_process(tmp_path, capsys):
    try:
        require_ros()
    except InputError as missing:
        pytest.skip(str(missing))
    assert main(["demo", "--out", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "second process" in text and verdicts_in(text) == ["safe", "unsafe", "unsure"]
    limits = re.findall(r"_m(?:in|ax) +(\S+) +(\S+) to +(\S+)", text)
    assert len(limits) == 15
    assert all(float(low) <= float(true) <= float(high) <= float(low) + 0.002 for true, low, high in limits)
    assert len(load_problem(tmp_path / "problem.yaml").demonstrations) == 5
    assert load_model(tmp_path / "model.json").guarantee == "exact"


def test_without_ros_the_plain_demo_says_so_and_asks_in_process(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["demo"]) == 0
    text = capsys.readouterr().out
    assert "rclpy is missing" in " ".join(text.split()) and verdicts_in(text) == ["safe", "unsafe", "unsure"]


def test_every_name_is_an_experiment():
    assert all(callable(getattr(experiments, name.replace("-", "_"))) for name in EXPERIMENTS)


def test_weights_of_either_sign_prove_nothing(capsys):
    assert main(["demo", "cost-sets"]) == 0
    text = capsys.readouterr().out
    assert row(text, "cost-set-a") == [0, 0, 0, 0] and min(row(text, "cost-set-b")[:2]) >= 99


def test_global_optimality_proves_more_and_can_be_wrong(capsys):
    assert main(["demo", "global-local"]) == 0
    text = capsys.readouterr().out
    assert row(text, "local-learns-less, local")[1] == 0 < row(text, "local-learns-less, global")[1]
    assert row(text, "global-goes-wrong, local")[3] == 0 < row(text, "global-goes-wrong, global")[3]


def test_new_plans_are_truly_safe(tmp_path, capsys):
    assert main(["demo", "arm-ellipse", "--out", str(tmp_path)]) == 0
    assert len(re.findall(r"stomp .* unsafe +safe$", capsys.readouterr().out, re.MULTILINE)) == 2
    assert (tmp_path / "arm-ellipse" / "plan_2.csv").is_file()


def test_a_wrong_verdict_fails_the_demo(monkeypatch, capsys):
    scene = paper_plane.nonlinear()
    monkeypatch.setattr(paper_plane, "nonlinear", lambda: replace(scene, truth={"quartic": scene.truth["quartic"] - 1}))
    assert main(["demo", "nonlinear"]) == 1
    assert "broke the model's guarantee" in capsys.readouterr().err


def test_it_replaces_its_own_files_and_nobody_elses(tmp_path, capsys):
    arguments, problem = ["demo", "nonlinear", "--out", str(tmp_path)], tmp_path / "nonlinear" / "problem.yaml"
    assert main(arguments) == main(arguments) == 0
    problem.write_text("system: mine\n")
    assert main(arguments) == 2
    assert "another folder" in capsys.readouterr().err and problem.read_text() == "system: mine\n"
