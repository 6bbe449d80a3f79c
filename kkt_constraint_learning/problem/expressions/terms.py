"""Scalar terms that record arithmetic, so that one formula can run in NumPy, CasADi and the C kernel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

# The order is the kernel's numbering (kernel.h). `power` takes a constant exponent.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "atan2": np.arctan2,
    "negative": np.negative,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}


class Term:
    """A number, a named input, or an operation on terms. Arithmetic on numbers is done at once."""

    __slots__ = ("name", "operands", "operation", "value")

    def __init__(
        self, operation: str, operands: tuple[Term, ...] = (), value: float | None = None, name: str = ""
    ) -> None:
        self.operation, self.operands, self.value, self.name = operation, operands, value, name

    def __add__(self, other: Term | float) -> Term:
        other = term(other)
        return other if self.value == 0 else self if other.value == 0 else apply("add", self, other)

    def __sub__(self, other: Term | float) -> Term:
        other = term(other)
        return self if other.value == 0 else apply("subtract", self, other)

    def __mul__(self, other: Term | float) -> Term:
        other = term(other)
        for factor, rest in ((self, other), (other, self)):
            if factor.value in (0, 1, -1):
                return factor if factor.value == 0 else rest if factor.value == 1 else -rest
        return apply("multiply", self, other)

    def __truediv__(self, other: Term | float) -> Term:
        return apply("divide", self, term(other))

    def __pow__(self, other: Term | float) -> Term:
        other = term(other)
        if other.value is None:
            return apply("exp", other * apply("log", self))
        if other.value in (0, 1, 2):
            return term(1) if other.value == 0 else self if other.value == 1 else self * self
        return apply("power", self, other)

    def __neg__(self) -> Term:
        return self.operands[0] if self.operation == "negative" else apply("negative", self)

    def __rsub__(self, other: float) -> Term:
        return term(other) - self

    __radd__ = __add__
    __rmul__ = __mul__


def term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else Term("number", value=float(value))


def variable(name: str) -> Term:
    return Term("input", name=name)


def apply(operation: str, *operands: Term) -> Term:
    if all(operand.value is not None for operand in operands):
        with np.errstate(all="ignore"):
            return term(OPERATIONS[operation](*(operand.value for operand in operands)))
    return Term(operation, operands)


def dot(left: Iterable[Term | float], right: Iterable[Term | float]) -> Term:
    return sum((term(a) * b for a, b in zip(left, right, strict=True)), term(0))


def walk(roots: Iterable[Term]) -> Iterator[Term]:
    """Each term under the roots once, operands first."""
    seen: set[Term] = set()
    pending = [(root, False) for root in roots][::-1]
    while pending:
        node, expanded = pending.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            pending += [(operand, False) for operand in reversed(node.operands)]


def names_in(roots: Iterable[Term]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(node.name for node in walk(roots) if node.operation == "input"))


def is_finite(root: Term) -> bool:
    return all(math.isfinite(node.value) for node in walk([root]) if node.value is not None)


def substitute(roots: Sequence[Term], values: Mapping[str, Term]) -> list[Term]:
    done: dict[Term, Term] = {}
    for node in walk(roots):
        if node.operands:
            done[node] = apply(node.operation, *(done[operand] for operand in node.operands))
        else:
            done[node] = values.get(node.name, node)
    return [done[root] for root in roots]


def split_affine(root: Term, parameters: Sequence[str]) -> list[Term] | None:
    """[c0, c1, ...] with root = c0 + c1 p1 + ..., or None if it is not affine in the parameters."""
    parts: dict[Term, list[Term]] = {}  # only for terms that hold a parameter

    def parts_of(node: Term) -> list[Term]:
        return parts.get(node) or [node, *(term(0) for _ in parameters)]

    for node in walk([root]):
        holds = [operand in parts for operand in node.operands]
        if node.operation == "input" and node.name in parameters:
            parts[node] = [term(0), *(term(name == node.name) for name in parameters)]
        elif not any(holds):
            continue
        elif node.operation in ("add", "subtract"):
            pairs = zip(*map(parts_of, node.operands), strict=True)
            parts[node] = [a + b if node.operation == "add" else a - b for a, b in pairs]
        elif node.operation == "negative":
            parts[node] = [-part for part in parts[node.operands[0]]]
        elif node.operation == "multiply" and not all(holds):
            inner, factor = node.operands if holds[0] else node.operands[::-1]
            parts[node] = [part * factor for part in parts[inner]]
        elif node.operation == "divide" and not holds[1]:
            parts[node] = [part / node.operands[1] for part in parts[node.operands[0]]]
        else:
            return None
    return parts_of(root)
