import numpy as np

from kkt_constraint_learning import Verdict, suggest
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.report.suggestions import sweeps


def test_suggestions_have_safe_ends_and_cross_what_is_not_yet_accepted(cell_model):
    found = suggest(cell_model)
    gains = [each.gain for each in found]
    assert len(found) == 3 and gains == sorted(gains, reverse=True) and gains[-1] > 0
    for each in found:
        assert each.ends == "safe" and cell_model.is_safe(each.start) and cell_model.is_safe(each.goal)
        assert cell_model.risk(np.linspace(each.start, each.goal, 50)).max() > 0.01
    assert np.array_equal(suggest(cell_model, 1)[0].start, found[0].start)


def test_unsure_ends_are_named_and_are_not_likely_to_touch(cell_model):
    (found,) = suggest(cell_model, 1, allow_unsure=True)
    assert found.ends == "unsure"
    assert Verdict.UNSAFE not in cell_model.classify([found.start, found.goal])
    assert cell_model.risk([found.start, found.goal]).max() < 0.21


def test_a_take_that_would_sweep_nothing_new_is_not_suggested(cell_model, monkeypatch, tmp_path, capsys):
    rows = cell_model.problem.demonstrations[0].states
    monkeypatch.setattr(sweeps, "_visited", lambda _: rows[len(rows) // 2 :][:2])
    cell_model.save(tmp_path / "model.json")
    assert main(["suggest", str(tmp_path / "model.json")]) == 0
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 1 and "--allow-unsure" in printed.err
