"""Which saved models the learner node takes up again, and which proofs it reuses."""

import shutil
from threading import Event

import pytest

from kkt_constraint_learning import InputError, load_problem
from kkt_constraint_learning.nodes.learning import state as module
from kkt_constraint_learning.nodes.learning.state import LearnerState


@pytest.fixture
def folder(square, tmp_path):
    """Two takes, and their model."""
    shutil.copy(square.problem, tmp_path)
    for number in (0, 1):
        shutil.copy(square.files[number], tmp_path / f"take_000{number}.csv")
    state = open_state(tmp_path)
    relearn(state).save(tmp_path / "model.json")
    return tmp_path


def open_state(folder, **options):
    return LearnerState(folder / "problem.yaml", folder, folder / "model.json", use_problem_files=True, **options)


def relearn(state):
    return state.learn(state.recordings(), None, lambda _: None, Event(), only_if_changed=True).model


def test_it_relearns_from_the_last_model_when_the_takes_change(folder, square, monkeypatch):
    state = open_state(folder)
    assert state.resume()
    monkeypatch.setattr(module, "learn", lambda problem, previous, **_: (len(problem.demonstrations), previous))
    assert relearn(state) is state.last.model
    shutil.copy(square.files[2], folder / "take_0002.csv")
    assert relearn(state) == (3, state.last.model)
    (folder / "take_0000.csv").unlink()
    assert relearn(state) == (2, state.last.model)


def test_a_model_of_another_problem_is_not_resumed(folder, square):
    (folder / "problem.yaml").write_text(square.PROBLEM.replace("boxes: 1", "boxes: 2"))
    assert not open_state(folder).resume()


def test_a_model_of_a_discarded_take_is_not_resumed(folder):
    (folder / "take_0001.csv").unlink()
    assert not open_state(folder).resume()


def test_a_file_that_is_no_model_is_not_overwritten(folder):
    (folder / "model.json").write_text("my notes")
    with pytest.raises(InputError, match="Move the file away"):
        open_state(folder).resume()


def test_a_problem_that_names_the_takes_gets_each_once_and_none_interrupted(folder, square):
    (folder / "problem.yaml").write_text(square.PROBLEM.replace("demos/*.csv", "'*.csv'"))
    shutil.copy(square.files[2], folder / "take_0002.interrupted.csv")
    assert len(relearn(open_state(folder)).problem.demonstrations) == 2


def test_a_saved_model_answers_only_if_it_has_seen_every_take(folder, square):
    state = open_state(folder)
    assert state.resume() and state.last.learned_from == state.recordings()
    square.write(folder / "take_0002.csv", square.needs_a_second_box)
    assert state.resume() and state.last.learned_from is None


def test_the_method_is_the_one_asked_for(folder):
    (folder / "take_0001.csv").unlink()
    relearn(open_state(folder)).save(folder / "model.json")
    state = open_state(folder, method="paper")
    assert state.resume() and relearn(state).findings.method == "paper"
    with pytest.raises(InputError, match="decomposition, paper"):
        open_state(folder, method="scip")


def test_free_space_is_left_out_without_surroundings(folder, square):
    shutil.copy(square.files[2], folder / "take_0002.free.csv")
    assert len(relearn(open_state(folder)).problem.demonstrations) == 2
    assert load_problem(folder / "problem.yaml", [folder / "take_0002.free.csv"]).demonstrations[0].free_space
