"""Verdicts for points, boxes and straight motions, under any list of rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Verdicts
from ..errors import InputError
from ..problem.constraints.spaces import Space
from ..problem.expressions.program import Program
from ..problem.expressions.terms import OPERATIONS
from ..verdict import Verdict
from ._kernel import Kernel
from .regions import BoxRegion, Region, combine

_VERDICTS = tuple(Verdict)
_NUMBERING = {name: number for number, name in enumerate(OPERATIONS)}
_KEEP_OUT, _KEEP_IN, _AFFINE = range(3)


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


class Checker:
    """Safe where every rule says safe, unsafe where any says unsafe; a NaN is unsure. Thread-safe."""

    def __init__(self, inputs: Sequence[str], rules: Sequence[Rule]) -> None:
        self.inputs, self.rules = tuple(inputs), tuple(rules)
        program = Program([term for rule in rules for term in rule.program.terms], inputs)
        code = [(_NUMBERING[name], operands[0], operands[-1]) for name, operands in program.instructions]
        regions, outputs = [], program.outputs
        for rule in rules:
            count = len(rule.program.outputs)
            regions.append(_packed(rule.region, outputs[:count]))
            outputs = outputs[count:]
        self._kernel = Kernel(len(inputs), _bytes(program.numbers), _bytes(code, np.int32), tuple(regions))

    def is_safe(self, point: ArrayLike) -> bool:
        try:
            return self._kernel.is_safe(point)
        except ValueError:
            return self._kernel.is_safe(self.checked(point))

    def verdict(self, point: ArrayLike) -> Verdict:
        try:
            return _VERDICTS[self._kernel.verdict(point)]
        except ValueError:
            return _VERDICTS[self._kernel.verdict(self.checked(point))]

    def classify(self, points: ArrayLike) -> Verdicts:
        table = self.checked(points, dimensions=2)
        verdicts = np.zeros(len(table), dtype=np.uint8)
        self._kernel.classify(table, verdicts)
        return verdicts

    def classify_box(self, low: ArrayLike, high: ArrayLike) -> Verdict:
        """A verdict that holds for every point of the box. One enclosure: splitting an unsure box may settle it."""
        return _VERDICTS[self._kernel.classify_box(self.checked(low), self.checked(high))]

    def first_unproved(
        self, start: ArrayLike, end: ArrayLike, allow_unsure: bool = False, locate: bool = True
    ) -> float | None:
        """None if the whole straight motion is proved safe; otherwise the fraction of it that is.

        With `allow_unsure` it is enough that no point is unsafe. Without `locate` it gives up at the first bad point
        that it meets, so the fraction may be smaller than it could be.
        """
        try:
            return self._kernel.first_unproved(start, end, allow_unsure, locate)
        except ValueError:
            return self._kernel.first_unproved(self.checked(start), self.checked(end), allow_unsure, locate)

    def classify_in_numpy(self, points: ArrayLike) -> Verdicts:
        """The plain reference for `classify`."""
        table = self.checked(points, dimensions=2)
        verdicts = [rule.region.verdicts(rule.features(table, self.inputs)) for rule in self.rules]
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


def _bytes(values: Any, kind: type = np.float64) -> bytes:
    return np.asarray(values, dtype=kind).tobytes()


def _packed(region: Region, outputs: Sequence[int]) -> tuple[int, int, bytes, bytes, bytes, bytes]:
    registers = _bytes(outputs, np.int32)
    if isinstance(region, BoxRegion):
        kind = _KEEP_OUT if region.keep_out else _KEEP_IN
        return kind, region.width, registers, _bytes(region.may), _bytes(region.must), _bytes(region.within)
    vertices, generators = np.insert(region.vertices, 0, 1, axis=1), np.insert(region.generators, 0, 0, axis=1)
    slack = np.tile(region.slack, len(outputs) // region.width)
    return _AFFINE, vertices.shape[1], registers, _bytes(vertices), _bytes(generators), _bytes(slack)
