import itertools

import numpy as np
import pytest

from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.learning.evidence.unseen import unseen_cover
from kkt_constraint_learning.learning.optimal.master.formula import Formula, Value
from kkt_constraint_learning.model.regions import inside
from kkt_constraint_learning.model.volumes.box_sets import outermost, subtract
from kkt_constraint_learning.model.volumes.empty_boxes import blockers_of, largest_empty_boxes, swallowed
from kkt_constraint_learning.problem.loading import problem_from_document


def as_set(boxes):
    return {tuple(box.ravel()) for box in boxes}


@pytest.mark.parametrize("seed", range(6))
def test_largest_empty_boxes_match_brute_force(seed):
    random, size = np.random.default_rng(seed), seed % 3
    blockers = blockers_of(random.integers(1, 6, (7, 2)).astype(float), 0.0)
    lowest, highest = np.array([[0.0, 0], [0, 2]]), np.array([[4.0, 6], [6, 6]])
    every = np.array(list(itertools.product(range(7), repeat=4)), dtype=float).reshape(-1, 2, 2)
    allowed = every[
        ((lowest <= every) & (every <= highest)).all(axis=(1, 2)) & (np.diff(every, axis=1) >= size).all(axis=(1, 2))
    ]
    empty = np.array([box for box in allowed if not swallowed(box, blockers).any()])
    assert as_set(largest_empty_boxes(blockers, lowest, highest, size)) == as_set(outermost(empty))
    capped = largest_empty_boxes(blockers, lowest, highest, size, limit=3)
    assert len(capped) <= 3
    assert all(((capped[:, 0] <= box[0]) & (box[1] <= capped[:, 1])).all(axis=1).any() for box in empty)


@pytest.mark.parametrize("width", [2, 3])
def test_the_unseen_cover_holds_every_empty_box_and_spares_the_swept_region(width):
    names, random = list("xyz"[:width]), np.random.default_rng(0)
    spec = {"type": "keep_out", "space": names, "within": {name: [-1, 2] for name in names}, "min_size": 0.25}
    constraint = problem_from_document({"system": {"states": names}, "unknown": {"c": spec}}).unknown["c"]
    blockers = blockers_of(random.uniform(0, 1, (8 * 4**width, width)), 0.01)
    cover = unseen_cover(constraint, blockers)
    cubes = random.uniform(-0.3, 1.1, (3000, 1, width)) + np.array([[0], [0.25]])
    empty = np.array([cube for cube in cubes if not swallowed(cube, blockers).any()])
    corners = np.array(list(itertools.product((0, 0.5, 1), repeat=width)))
    assert len(empty) > 300
    assert inside(cover, empty[:, :1] + corners * 0.25).all()
    assert inside(cover, random.uniform(0.3, 0.7, (500, width))).mean() < 0.8


def test_comparisons_with_a_gap_are_decided_exactly():
    random = np.random.default_rng(0)
    formula = Formula(Budget())
    low, high = Value(formula, 0, 9), Value(formula, 1, 10)
    low.stay_below(high, 1)
    for at_least, at_most in random.integers(0, 41, (300, 2)) / 4:
        solution = formula.sat.solve([low.at_least(at_least), high.at_most(at_most)])
        assert (solution is not None) == (at_least + 1 <= at_most)


@pytest.mark.parametrize("faces", [(), (4, 2, 5, 0, 3, 1)])
def test_what_is_left_of_boxes_tiles_them_outside_the_holes(faces):
    random = np.random.default_rng(0)
    holes, points = np.sort(random.uniform(-0.2, 1.2, (4, 2, 3)), axis=1), random.random((3000, 1, 3))
    left = subtract(np.array([[[0.0] * 3, [1.0] * 3]]), holes, faces=faces)
    in_left, in_holes = (
        ((each[:, 0] < points) & (points < each[:, 1])).all(axis=2).sum(axis=1) for each in (left, holes)
    )
    assert in_holes.any()
    assert (in_left == (in_holes == 0)).all()
