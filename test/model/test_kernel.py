"""The C kernel against the plain NumPy reference."""

import os
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.model._kernel import Kernel
from kkt_constraint_learning.model.checker import Checker, Rule
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.expressions.program import Program
from kkt_constraint_learning.problem.expressions.terms import OPERATIONS, apply, term, variable

NAMES = ["a", "b", "c"]


def random_term(random, depth=3):
    if depth == 0 or random.random() < 0.25:
        return variable(str(random.choice(NAMES)))
    operation = str(random.choice(list(OPERATIONS)))
    if operation == "power":
        return apply(operation, random_term(random, depth - 1), term(random.choice([-2, -0.5, 1.5, 3, 4])))
    operands = [random_term(random, depth - 1) * random.uniform(0.5, 1) for _ in range(OPERATIONS[operation].nin)]
    return apply(operation, *operands)


def random_rule(random):
    width = int(random.integers(1, 4))
    if random.random() < 0.3:
        vertices, generators = (
            random.normal(size=width) + random.normal(0, 0.2, (3, width)),
            random.normal(0, 0.1, (2, width)),
        )
        region = AffineRegion(vertices, generators, random.uniform(0, 2, random.integers(1, 3)))
    else:
        count = int(random.integers(0, 30))
        centres, sizes = random.uniform(-3, 3, (count, 1, width)), random.uniform(0, width / 2, (count, 1, width))
        may, must = (centres + sizes * np.array([[-share], [share]]) for share in (1, 0.7))
        region = BoxRegion(bool(random.random() < 0.7), np.array([[-3.0] * width, [3.0] * width]), may, must[::2])
    return Rule("rule", Program([random_term(random) for _ in range(region.width * random.integers(1, 3))]), region)


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_the_kernel_agrees_with_numpy(seed):
    random = np.random.default_rng(seed)
    checker = Checker(NAMES, [random_rule(random) for _ in range(random.integers(1, 3))])
    points = random.uniform(-1, 2, (200, 3))
    points[:3, 1] = np.nan, np.inf, -np.inf
    expected = checker.classify_in_numpy(points)
    assert checker.classify(points).tolist() == expected.tolist()
    with mock.patch.dict(os.environ, KKT_PORTABLE="1"):
        portable = Checker(NAMES, checker.rules)
    assert portable.kernel.instructions() == "portable"
    assert portable.classify(points).tolist() == expected.tolist()
    assert [checker.is_safe(point) for point in points] == (expected == Verdict.SAFE).tolist()
    assert expected[:3].tolist() == [Verdict.UNSURE] * 3
    for centre, radius in zip(points[3:23], 10 ** random.uniform(-3, 0, 20), strict=True):
        verdict = checker.classify_box(centre - radius, centre + radius)
        within = checker.classify_in_numpy(centre + radius * random.uniform(-1, 1, (50, 3)).round(1))
        assert verdict == Verdict.UNSURE or (within == verdict).all()


@pytest.mark.parametrize("operation", ["sin", "cos", "atan2"])
def test_sines_and_angles_are_within_1e_15_and_the_same_alone_and_in_batches(operation, monkeypatch):
    """The rule is that the function is at least the third input, so the verdict flips at the function's value."""
    random, (a, b, c) = np.random.default_rng(0), map(variable, NAMES)
    special = [0.0, -0.0, 1.0, -1.0, np.pi, -np.pi / 2, 1e-320, 1e5, 1e300]
    pairs = random.normal(size=(3000, 2)) * 10 ** random.uniform(-3, 5, (3000, 1))
    pairs = np.vstack([pairs, [(y, x) for y in special for x in special]])
    count = OPERATIONS[operation].nin
    true = OPERATIONS[operation](*pairs.T[:count].astype(np.longdouble)).astype(float)
    region = AffineRegion(np.zeros((1, 0)), np.zeros((0, 0)), np.zeros(1))
    rules = [Rule("rule", Program([apply(operation, *(a, b)[:count]) - c]), region)]
    fastest = Checker(NAMES, rules)
    monkeypatch.setenv("KKT_PORTABLE", "1")
    assert (fastest.classify(np.c_[pairs, true - 1e-15]) == Verdict.SAFE).all()
    assert (fastest.classify(np.c_[pairs, true + 1e-15]) == Verdict.UNSAFE).all()
    for edge in (np.c_[pairs, true], np.c_[pairs, np.nextafter(true, 9)]):
        alone = list(map(fastest.verdict, edge))
        assert fastest.classify(edge).tolist() == Checker(NAMES, rules).classify(edge).tolist() == alone


@pytest.mark.parametrize(
    "state", [[4, 4], (4.0, 4.0), np.array([4, 4]), np.full(2, 4, np.float32), np.full(4, 4.0)[::2]]
)
def test_a_state_may_be_any_sequence_of_numbers(one_box_model, state):
    assert one_box_model.is_safe(state) is True


@pytest.mark.parametrize("state", [[4.0], [4.0] * 3, [], "ab", None, [[4.0, 4.0]], ["x", 1], b"0123456789abcdef"])
def test_anything_else_is_an_input_error(one_box_model, state):
    with pytest.raises(InputError, match="x, y"):
        one_box_model.is_safe(state)


def test_outside_within_an_obstacle_model_is_unsure(one_box_model):
    assert one_box_model.classify([[5.9, 0], [6.1, 0], [0, 0]]).tolist() == [
        Verdict.SAFE,
        Verdict.UNSURE,
        Verdict.UNSAFE,
    ]
    assert "outside `within`" in one_box_model.reason([6.1, 0])
    assert one_box_model.classify([]).shape == (0,)


@pytest.mark.parametrize("instruction", [(0, 0, 1), (0, -1, 0), (99, 0, 0)])
def test_the_kernel_refuses_code_that_leaves_its_registers(instruction):
    with pytest.raises(ValueError, match="bad instruction"):
        Kernel(1, b"", np.array(instruction, np.int32).tobytes(), ())
