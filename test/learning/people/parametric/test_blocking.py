import numpy as np
import pytest

from kkt_constraint_learning import Verdict, learn
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.learning.people.parametric import fitting
from kkt_constraint_learning.learning.people.parametric.boxes import blocking
from kkt_constraint_learning.learning.people.parametric.screening import screened_fit
from kkt_constraint_learning.learning.people.paths import even_path
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration


def test_blocked_paths_agree_with_a_plain_test():
    random = np.random.default_rng(0)
    boxes, paths = np.sort(random.integers(0, 9, (50, 2, 3)), axis=1) / 8, random.random((32, 5, 3))
    plain = ((boxes[:, None, None, 0] < paths) & (paths < boxes[:, None, None, 1])).all(axis=3).any(axis=2)
    bits = np.unpackbits(blocking._blocked(boxes, [paths]).view(np.uint8), axis=1)
    assert plain.any()
    assert (bits == plain).all()


@pytest.fixture(scope="module")
def round_a_carton(cell):
    """The hand goes over a carton, or round its near side, in straight lines: the stated cost is wrong."""
    arm, random, takes = cell.world.arm, np.random.default_rng(0), []

    def reaching(points):
        states = [arm.home.copy()]
        for point in points:
            state = states[-1].copy()
            for _ in range(20 if len(states) == 1 else 4):
                position, pointing, moves, turns = (each[0] for each in arm.hand(state[None]))
                error = np.r_[point - position, (0, 0, -1) - pointing]
                state += 0.7 * np.linalg.pinv(np.vstack([moves, turns]), 1e-3) @ error
            states.append(state)
        return np.array(states[1:])

    for index in range(9):
        start, goal = ([random.uniform(0.45, 0.62), side * random.uniform(0.3, 0.4), 0.08] for side in (-1, 1))
        gap = random.uniform(0.03, 0.06)
        over = [[start[0], -0.2, 0.25 + gap], [goal[0], 0.2, 0.25 + gap]]
        beside = [[0.42 - gap, y, 0.12] for y in (-0.22, 0.22)]
        points = even_path(np.array([start, *(over if index % 3 else beside), goal]), np.ones(3), 60)[0]
        waves = np.sin(np.pi * np.outer(np.linspace(0, 1, 60), range(1, 5))) @ random.normal(0, 0.008, (4, 7))
        takes.append(Demonstration(f"{index}", reaching(points) + waves, np.zeros((59, 0))))
    carton = {
        "type": "keep_out",
        "space": {"position": arm.tool},
        "min_size": 0.1,
        "boxes": {"carton": {"z_min": -0.5}},
    }
    document = {
        "system": {"urdf": str(arm.urdf), "joints": arm.names, "locked": arm.locked},
        "unknown": {"carton": carton | {"within": {"x": [-1.5, 1.5], "y": [-1.5, 1.5], "z": [-0.5, 1.5]}}},
        "demonstrations": {"sampling": "recorded", "noise": "auto"},
    }
    return problem_from_document(document).with_demonstrations(takes)


def test_the_whole_carton_is_among_the_blocking_boxes_although_the_cost_is_wrong(round_a_carton):
    (found,) = blocking.blocking_boxes(screened_fit(round_a_carton, Budget())[0]).values()
    boxes = np.concatenate(found)
    assert ((boxes[:, 0] <= (0.51, -0.07, 0)) & (boxes[:, 1] >= (0.69, 0.07, 0.23))).all(axis=1).any()
    assert not ((boxes[:, 0] < (-0.5, 0, 0.1)) & (boxes[:, 1] > (-0.5, 0, 0.1))).all(axis=1).any()


@pytest.mark.parametrize("boxes", [1, "auto"])
def test_a_blocking_box_is_never_safe(table, monkeypatch, boxes):
    problem, far = table.shown(boxes=boxes).problem, np.array([[[0.7, 0.7], [0.9, 0.9]]])
    assert learn(problem).is_safe((0.8, 0.8))
    slots = lambda fit: (*fit.search.counted, *fit.search.open)  # noqa: E731
    monkeypatch.setattr(fitting, "blocking_boxes", lambda fit: {slot.prior: [far] for slot in slots(fit)})
    assert learn(problem).verdict((0.8, 0.8)) == Verdict.UNSURE


def test_boxes_auto_counts_a_box_for_each_group_of_moves_that_needs_one():
    every, none = 2**32 - 1, 0
    candidates = np.array([[every, every, none, none, none], [none, none, every, every, none], [1, 1, 1, 1, 1]], "u4")
    assert blocking._needed_count(candidates) == 2
    assert np.any(blocking._in_good_layouts([candidates] * 2), axis=0).tolist() == [True, True, False]
