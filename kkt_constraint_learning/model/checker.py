"""Verdicts and risks of points, boxes and straight motions, under any list of rules and the surroundings."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Verdicts
from ..errors import InputError
from ..problem.constraints.spaces import Space
from ..problem.expressions.program import Program
from ..problem.expressions.terms import OPERATIONS
from ..verdict import Verdict
from ._kernel import Kernel
from .regions import BoxRegion, Region, combine
from .surroundings.region import SurroundingsRegion

_VERDICTS = tuple(Verdict)
_NUMBERING = {name: number for number, name in enumerate(OPERATIONS)}
KINDS = ("keep_out", "keep_in", "affine")  # in the kernel's order
ROWS_FOR_A_THREAD = 16_384  # a few milliseconds of work, beside which starting a thread costs little


@dataclass(frozen=True, eq=False)
class Rule:
    """One constraint: a program that gives its features at each of its points, and the region that judges them."""

    name: str  # an unknown constraint's name, or a known one's text
    program: Program
    region: Region
    space: Space | None = None  # None for a known constraint

    def features(self, values: Floats, inputs: Sequence[str]) -> Floats:
        """(..., inputs) -> (..., points, features)."""
        outputs = self.program(values[..., [inputs.index(name) for name in self.program.inputs]])
        return outputs.reshape(*values.shape[:-1], outputs.shape[-1] // self.region.width, self.region.width)


class Tables(NamedTuple):
    """A rule as the kernel takes it. For `affine`, `may` holds the vertices and `must` the generators."""

    kind: str
    width: int
    outputs: Sequence[int]
    may: Floats
    must: Floats
    limits: Floats


class Checker:
    """Safe where every rule and the surroundings say safe, unsafe where any says unsafe; a NaN is unsure."""

    def __init__(
        self, inputs: Sequence[str], rules: Sequence[Rule], surroundings: SurroundingsRegion | None = None
    ) -> None:
        self.inputs, self.rules, self.surroundings = tuple(inputs), tuple(rules), surroundings
        self.program = Program([term for rule in rules for term in rule.program.terms], inputs)
        self.tables, outputs = [], self.program.outputs
        for rule in rules:
            count = len(rule.program.outputs)
            self.tables.append(_tables(rule.region, outputs[:count]))
            outputs = outputs[count:]
        regions = tuple(
            (KINDS.index(kind), width, _bytes(outputs, np.int32), *map(_bytes, arrays))
            for kind, width, outputs, *arrays in self.tables
        )
        numbers, code = _bytes(self.program.numbers), code_of(self.program).tobytes()
        self.kernel = Kernel(len(inputs), numbers, code, regions, surroundings and surroundings.capsule)

    def is_safe(self, point: ArrayLike, max_risk: float = 0.0) -> bool:
        try:
            return self.kernel.is_safe(point, max_risk)
        except ValueError:
            return self.kernel.is_safe(self.checked(point), checked_risk(max_risk))

    def verdict(self, point: ArrayLike) -> Verdict:
        try:
            return _VERDICTS[self.kernel.verdict(point)]
        except ValueError:
            return _VERDICTS[self.kernel.verdict(self.checked(point))]

    def classify(self, points: ArrayLike) -> Verdicts:
        return self._each(self.kernel.classify, points, np.uint8)

    def accepts_each(self, points: ArrayLike, max_risk: float = 0.0, allow_unsure: bool = False) -> Bools:
        """`is_safe` for each row. With `allow_unsure` it is enough that a row is not unsafe."""
        return self._each(self.kernel.accepts_each, points, np.bool_, checked_risk(max_risk), allow_unsure)

    def risks(self, points: ArrayLike) -> Floats:
        return self._each(self.kernel.risks, points, np.float64)

    def _each(self, answer: Callable[..., None], points: ArrayLike, kind: type, *options: Any) -> Any:
        table = self.checked(points, dimensions=2)
        answers: Any = np.zeros(len(table), dtype=kind)
        threads = len(table) * (8 if self.surroundings else 1) // ROWS_FOR_A_THREAD
        if threads < 2 or (threads := min(threads, _cores())) < 2:
            answer(table, answers, *options)
            return answers
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            parts = np.array_split(table, threads), np.array_split(answers, threads)
            list(pool.map(lambda rows, into: answer(rows, into, *options), *parts))
        return answers

    def classify_box(self, low: ArrayLike, high: ArrayLike) -> Verdict:
        """A verdict that holds for every point of the box. One enclosure: splitting an unsure box may settle it."""
        return _VERDICTS[self.kernel.classify_box(self.checked(low), self.checked(high))]

    def first_unproved(
        self, start: ArrayLike, end: ArrayLike, allow_unsure: bool = False, locate: bool = True, max_risk: float = 0.0
    ) -> float | None:
        """None if the whole straight motion is proved safe, or within `max_risk`; otherwise the fraction of it that is.

        With `allow_unsure` it is enough that no point is unsafe. Without `locate` it gives up at the first bad point
        that it meets, so the fraction may be smaller than it could be.
        """
        try:
            return self.kernel.first_unproved(start, end, allow_unsure, locate, max_risk)
        except ValueError:
            ends = self.checked(start), self.checked(end)
            return self.kernel.first_unproved(*ends, allow_unsure, locate, checked_risk(max_risk))

    def motion_risk(self, start: ArrayLike, end: ArrayLike, enough: float = 0.0) -> float:
        """An upper bound on the risk of every point of the straight motion. It is not refined below `enough`."""
        return self.kernel.motion_risk(self.checked(start), self.checked(end), enough)

    def classify_in_numpy(self, points: ArrayLike) -> Verdicts:
        """The plain reference for `classify`."""
        table = self.checked(points, dimensions=2)
        verdicts = [rule.region.verdicts(rule.features(table, self.inputs)) for rule in self.rules]
        verdicts += [self.surroundings.verdicts(table)[:, None]] if self.surroundings else []
        combined = combine(np.hstack([np.zeros((len(table), 0), dtype=np.uint8), *verdicts]))
        return np.where(np.isfinite(table).all(axis=1), combined, Verdict.UNSURE).astype(np.uint8)

    def checked(self, values: ArrayLike, dimensions: int = 1) -> Floats:
        """The values as contiguous floats, or an InputError that states the shape expected."""
        width = len(self.inputs)
        try:
            array = np.asarray(values, dtype=float, order="C")
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"expected numbers for {', '.join(self.inputs)}: {error}") from None
        if dimensions == 2 and array.shape == (0,):
            return array.reshape(0, width)
        if array.ndim != dimensions or array.shape[-1] != width:
            expected = f"({width},)" if dimensions == 1 else f"(n, {width})"
            raise InputError(f"expected shape {expected}, for {', '.join(self.inputs)}; received {array.shape}")
        return array


def checked_risk(max_risk: Any) -> float:
    try:
        if 0 <= (value := float(max_risk)) <= 1:
            return value
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"max_risk is {max_risk!r}; give a number from 0 to 1, such as 0.01")


def code_of(program: Program) -> Any:
    """(instructions, 3): an operation's number, and the registers of its first and last operand."""
    code = [(_NUMBERING[name], operands[0], operands[-1]) for name, operands in program.instructions]
    return np.array(code, dtype=np.int32).reshape(-1, 3)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _bytes(values: Any, kind: type = np.float64) -> bytes:
    return np.asarray(values, dtype=kind).tobytes()


def _tables(region: Region, outputs: Sequence[int]) -> Tables:
    if isinstance(region, BoxRegion):
        kind = "keep_out" if region.keep_out else "keep_in"
        return Tables(kind, region.width, outputs, region.may, region.must, region.within)
    vertices, generators = np.insert(region.vertices, 0, 1, axis=1), np.insert(region.generators, 0, 0, axis=1)
    slack = np.tile(region.slack, len(outputs) // region.width)
    return Tables("affine", vertices.shape[1], outputs, vertices, generators, slack)
