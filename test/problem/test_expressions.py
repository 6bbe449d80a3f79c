import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kkt_constraint_learning import InputError
from kkt_constraint_learning.problem.expressions.parsing import parse_expression, parse_relations
from kkt_constraint_learning.problem.expressions.program import Program
from kkt_constraint_learning.problem.expressions.terms import split_affine, variable

NAMES = {name: variable(name) for name in ("x", "y", "step(x)")}


def value(term, x=0.3, y=-2.0, step=0.5):
    return Program([term], NAMES)([x, y, step])[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2 + 1/y", -0.59),
        ("2**-1 * y**3", -4),
        ("2**x", 2**0.3),
        ("atan2(y, x) + pi", math.atan2(-2, 0.3) + math.pi),
        ("sqrt(exp(x)) - log(x) * tan(y)", math.exp(0.15) - math.log(0.3) * math.tan(-2)),
        ("asin(x) + acos(x) + atan(y)", math.pi / 2 + math.atan(-2)),
        ("0 - step(x)\n * 1e1", -5),
    ],
)
def test_values(text, expected):
    assert value(parse_expression(text, NAMES, "here")) == pytest.approx(expected)


def test_a_chain_of_comparisons_gives_a_margin_for_each():
    low, high = parse_relations("-1 < x <= 1", NAMES, "here")
    assert (value(low.margin), value(high.margin)) == pytest.approx((1.3, 0.7))
    assert [relation.equality for relation in parse_relations("x == y >= 0", NAMES, "here")] == [True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z + 1", "unknown name 'z'; use one of: x, y"),
        ("x^2", r"write powers with \*\*"),
        ("9**9**9", "too large"),
        ("x + 1/0", "undefined"),
        ("__import__('os').getcwd()", "may hold only"),
        ("sin(x, y)", "may hold only"),
        ("x if y else 1", "may hold only"),
        ("x # + y", "comment"),
        ("(" * 1000 + "x" + ")" * 1000, "not an expression"),
        ("-" * 1000 + "x", "nests more"),
        ("x+" * 6000 + "x", "longer than"),
    ],
)
def test_refusals_name_the_place(text, message):
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        parse_expression(text, NAMES, "here")


def test_affine_parts():
    parts = split_affine(parse_expression("1 - (2*y - x)/x", NAMES, "here"), ["y"])
    assert [value(part) for part in parts] == pytest.approx([2, -2 / 0.3])
    assert split_affine(parse_expression("y*y", NAMES, "here"), ["y"]) is None
    assert split_affine(parse_expression("x/y", NAMES, "here"), ["y"]) is None


TOKENS = [*"xy()+-*/.,<=>[]'\\\0 é019", "**", "sin(", "step(", "atan2(", "1e308", "pi", "lambda", "1j", "not "]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_is_an_expression_or_an_input_error(text):
    with suppress(InputError):
        assert isinstance(value(parse_expression(text, NAMES, "here")), float)
    with suppress(InputError):
        assert parse_relations(text, NAMES, "here")
