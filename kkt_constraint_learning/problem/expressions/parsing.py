"""Expressions from a problem file: parsed against a whitelist into terms, and never executed."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...errors import InputError, unknown_name
from .terms import Term, apply, is_finite, term

MAX_LENGTH = 10_000
MAX_DEPTH = 250

_FUNCTIONS = dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt"), 1) | {"atan2": 2}
_OPERATORS: dict[type, Callable[[Term, Term], Term]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@dataclass(frozen=True)
class Relation:
    """margin >= 0, or margin == 0."""

    margin: Term
    equality: bool


def step_name(name: str) -> str:
    return f"step({name})"


def parse_expression(text: str, names: Mapping[str, Term], place: str) -> Term:
    """`names` gives each allowed name its term; `step(x)` and `box.x_min` are looked up as written."""
    reader = _Reader(text, names, place)
    return reader.finite(reader.read(reader.tree))


def parse_relations(text: str, names: Mapping[str, Term], place: str) -> list[Relation]:
    """One relation for each comparison in a chain such as `0 <= x <= 1`. `<` counts as `<=`."""
    reader = _Reader(text, names, place)
    tree = reader.tree
    if not isinstance(tree, ast.Compare):
        raise reader.error("compares nothing; write it with <=, >= or ==")
    sides = [reader.read(side) for side in (tree.left, *tree.comparators)]
    relations = []
    for left, sign, right in zip(sides, tree.ops, sides[1:], strict=False):
        if not isinstance(sign, ast.Lt | ast.LtE | ast.Gt | ast.GtE | ast.Eq):
            raise reader.error("may compare only with <=, >= or ==")
        margin = right - left if isinstance(sign, ast.Lt | ast.LtE) else left - right
        relations.append(Relation(reader.finite(margin), isinstance(sign, ast.Eq)))
    return relations


class _Reader:
    def __init__(self, text: str, names: Mapping[str, Term], place: str) -> None:
        self.text, self.names, self.place = text, names, place
        if len(text) > MAX_LENGTH:
            raise self.error(f"is longer than {MAX_LENGTH} characters; shorten it")
        if "#" in text:  # Python's parser would silently drop the rest
            raise self.error("holds '#'; move the comment out of the expression")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.tree = ast.parse(" ".join(text.split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self.error("is not an expression; check its brackets and operators") from None

    def error(self, what: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f"{self.place}: {shown!r} {what}")

    def finite(self, result: Term) -> Term:
        if not is_finite(result):
            raise self.error("holds a number that is too large or undefined; correct it")
        return result

    def look_up(self, name: str) -> Term:
        if name in self.names:
            return self.names[name]
        if name == "pi":
            return term(math.pi)
        stepped = name.startswith("step(")
        raise unknown_name("name", name, [n for n in self.names if n.startswith("step(") == stepped], self.place)

    def read(self, node: ast.expr, depth: int = 0) -> Term:
        if depth > MAX_DEPTH:
            raise self.error(f"nests more than {MAX_DEPTH} operations; group it with brackets")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return self.finite(term(value if abs(value) < 1e300 else math.inf))
            case ast.Name(id=name):
                return self.look_up(name)
            case ast.Attribute(value=ast.Name(id=owner), attr=side):
                return self.look_up(f"{owner}.{side}")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                inner = self.read(operand, depth + 1)
                return -inner if isinstance(sign, ast.USub) else inner
            case ast.BinOp(op=ast.BitXor()):
                raise self.error("uses ^; write powers with **")
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](self.read(left, depth + 1), self.read(right, depth + 1))
            case ast.Call(func=ast.Name(id="step"), args=[ast.Name(id=name)], keywords=[]):
                return self.look_up(step_name(name))
            case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]) if _FUNCTIONS.get(name) == len(operands):
                return apply(name, *[self.read(operand, depth + 1) for operand in operands])
        raise self.error(f"may hold only numbers, names, pi, + - * / **, step(NAME) and {' '.join(_FUNCTIONS)}")
