"""A list of terms laid out as straight-line code."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from .terms import OPERATIONS, Term, names_in, split_affine, walk


class Program:
    """Registers hold the inputs, then the numbers, then one result for each instruction."""

    def __init__(self, terms: Sequence[Term], inputs: Sequence[str] | None = None) -> None:
        self.terms = tuple(terms)
        self.inputs = names_in(terms) if inputs is None else tuple(inputs)
        nodes = list(walk(terms))
        self.numbers = list(dict.fromkeys(node.value for node in nodes if node.value is not None))
        self.instructions: list[tuple[str, tuple[int, ...]]] = []
        slots: dict[Any, int] = {key: index for index, key in enumerate([*self.inputs, *self.numbers])}
        register: dict[Term, int] = {}
        for node in nodes:
            key: Any = node.name or node.value
            if node.operands:
                key = (node.operation, tuple([register[operand] for operand in node.operands]))
                if key not in slots:
                    slots[key] = len(slots)
                    self.instructions.append(key)
            register[node] = slots[key]
        self.outputs = [register[root] for root in terms]

    @cached_property
    def is_affine(self) -> bool:
        """Judged by its form, so an affine map written in a roundabout way counts as not."""
        return all(split_affine(root, self.inputs) for root in self.terms)

    def run(self, inputs: Sequence[Any], operations: Mapping[str, Callable[..., Any]] = OPERATIONS) -> list[Any]:
        """The outputs, computed with any library's operations."""
        registers = [*inputs, *self.numbers]
        for operation, operands in self.instructions:
            registers.append(operations[operation](*[registers[operand] for operand in operands]))
        return [registers[output] for output in self.outputs]

    def __call__(self, values: Floats) -> Floats:
        """(..., inputs) -> (..., outputs). Outside a function's domain the result is NaN."""
        values = np.asarray(values, dtype=float)
        result = np.empty((*values.shape[:-1], len(self.outputs)))
        with np.errstate(all="ignore"):
            for index, column in enumerate(self.run(list(np.moveaxis(values, -1, 0)))):
                result[..., index] = column
        return result
