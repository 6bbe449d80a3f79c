import re

import numpy as np

from kkt_constraint_learning import Verdict, explain
from kkt_constraint_learning.report.things import things_of


def test_a_demonstrated_state_names_its_take(cell_model):
    take = cell_model.problem.demonstrations[2]
    row = len(take.states) // 2
    assert f"Demonstration {take.name} passes through it at step {row}." in explain(cell_model, take.states[row])


def test_a_risky_state_names_the_link_the_thing_and_the_takes_that_went_round_it(cell, cell_model):
    states = cell.probes[:, :-1]
    states = states[(cell_model.classify(states) == Verdict.UNSURE) & (cell_model.risk(states) > 0.3)]
    texts = [explain(cell_model, state) for state in states[:: 1 + len(states) // 40]]
    found = [
        match for text in texts if (match := re.search(r"on panda_\w+, at (.*) m, at thing (\d+), which (\S+)", text))
    ]
    assert found
    for match in found:
        thing, place = things_of(cell_model)[int(match[2]) - 1], np.array(re.findall(r"=([-\d.]+)", match[1]), float)
        assert (abs(place - place.clip(*thing.box)) < 0.06).all()
        assert match[3].rstrip(",") == cell_model.problem.demonstrations[thing.takes[0]].name
    assert not [text for text in texts if "prove" in text or "every constraint" in text]


def test_unvisited_space_the_floor_and_a_joint_limit_are_told_apart(cell_model):
    assert "none showed it to be free" in explain(cell_model, [2.8, 0.6, 0, -1.2, 0, 1.8, 0.8])
    assert "states the floor" in explain(cell_model, [0, 1.7, 0, -1.5, 0, 2, 0.8])
    assert "joint limit" in explain(cell_model, [0, 0, 0, 0.5, 0, 2, 0.8])
    assert explain(cell_model, [np.nan] * 7) == "panda_joint1 is not a finite number."
