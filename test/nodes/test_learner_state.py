"""Which saved models the learner node takes up again, and which proofs it reuses."""

import shutil
from threading import Event

import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.nodes.learning import state as lessons
from kkt_constraint_learning.nodes.learning.state import Lessons


@pytest.fixture
def folder(square, tmp_path):
    """Two takes, and their model."""
    shutil.copy(square.problem, tmp_path)
    for number in (0, 1):
        shutil.copy(square.files[number], tmp_path / f"take_000{number}.csv")
    known = open_lessons(tmp_path)
    known.keep(relearn(known))
    return tmp_path


def open_lessons(folder):
    return Lessons(folder / "problem.yaml", folder, folder / "model.json", use_problem_files=True)


def relearn(known):
    return known.learn(None, lambda _: None, Event(), only_if_changed=True)


def test_it_relearns_from_the_last_model_when_the_takes_change(folder, square, monkeypatch):
    known = open_lessons(folder)
    assert known.resume()
    monkeypatch.setattr(lessons, "learn", lambda problem, previous, **_: (len(problem.demonstrations), previous))
    assert relearn(known) is known.model
    shutil.copy(square.files[2], folder / "take_0002.csv")
    assert relearn(known) == (3, known.model)
    (folder / "take_0000.csv").unlink()
    assert relearn(known) == (2, known.model)


def test_a_model_of_another_problem_is_not_resumed(folder, square):
    (folder / "problem.yaml").write_text(square.PROBLEM.replace("boxes: 1", "boxes: 2"))
    assert not open_lessons(folder).resume()


def test_a_model_of_a_discarded_take_is_not_resumed(folder):
    (folder / "take_0001.csv").unlink()
    assert not open_lessons(folder).resume()


def test_a_file_that_is_no_model_is_not_overwritten(folder):
    (folder / "model.json").write_text("my notes")
    with pytest.raises(InputError, match="Move the file away"):
        open_lessons(folder).resume()


def test_a_problem_that_names_the_takes_gets_each_once_and_none_interrupted(folder, square):
    (folder / "problem.yaml").write_text(square.PROBLEM.replace("demos/*.csv", "'*.csv'"))
    shutil.copy(square.files[2], folder / "take_0002.interrupted.csv")
    assert len(relearn(open_lessons(folder)).problem.demonstrations) == 2
