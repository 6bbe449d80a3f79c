"""The values of one motion that may change, and how a program's outputs depend on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats
from ...errors import InputError
from ...problem.expressions.derivatives import jacobian, jacobian_spread
from ...problem.expressions.program import Program
from ...problem.system import System
from ...recordings.demonstration import Demonstration


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A program along a motion. Matrix row `row * outputs + output` belongs to values[row, output]."""

    values: Floats  # (rows, outputs)
    margin: Floats  # how far the noise can move each value
    slope: Floats  # the length of each value's gradient
    blocks: Floats  # (2, rows, outputs, inputs): the Jacobian in the program's own inputs, and its spread
    inputs: Callable[[], sparse.csr_array]  # from the variables to those inputs

    @cached_property
    def jacobian(self) -> sparse.csr_array:
        """(rows * outputs, variables)."""
        return block_diagonal(self.blocks[0]) @ self.inputs()

    @cached_property
    def spread(self) -> sparse.csr_array:
        """How far the noise can move each entry of the Jacobian."""
        if not self.blocks[1].any():
            return sparse.csr_array(self.jacobian.shape)
        return block_diagonal(self.blocks[1]) @ abs(self.inputs())


class Variables:
    """All values are the states, flattened, then the controls. Those marked `free` are the variables."""

    def __init__(self, system: System, motion: Demonstration, free_states: Bools, free_controls: Bools) -> None:
        self.system, self.motion = system, motion
        self.free = np.concatenate([free_states.ravel(), free_controls.ravel()])
        index = np.arange(len(self.free))
        self._states = index[: free_states.size].reshape(free_states.shape)
        self._controls = index[free_states.size :].reshape(free_controls.shape)
        self.rows = np.concatenate([np.nonzero(free_states)[0], np.nonzero(free_controls)[0]])  # of each variable

    def __len__(self) -> int:
        return len(self.rows)

    def table(self, program: Program) -> Floats:
        return self.system.table(program, self.motion.states, self.motion.controls)

    def input_errors(self, program: Program, noise: float) -> Floats:
        """A step is off by twice the noise, and time by nothing."""
        sources = map(self.system.source, program.inputs)
        moving = (*self.system.states, *self.system.controls)
        return np.array([noise * (1 + stepped) * (name in moving) for name, stepped in sources])

    def inputs(self, program: Program) -> sparse.csr_array:
        """(rows * inputs, all values): the linear map that makes the program's table."""
        system, count, width = self.system, len(self.table(program)), len(program.inputs)
        rows, columns, signs = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        for position, (name, stepped) in enumerate(map(system.source, program.inputs)):
            for names, index in ((system.states, self._states), (system.controls, self._controls)):
                for ahead, sign in ((0, -1), (1, 1)) if stepped else ((0, 1),):
                    if name in names:
                        rows.append(np.arange(count) * width + position)
                        columns.append(index[ahead : count + ahead, names.index(name)])
                        signs.append(np.full(count, sign))
        entries = (np.concatenate(signs), (np.concatenate(rows), np.concatenate(columns)))
        return sparse.csr_array(entries, shape=(count * width, len(self.free)))

    def sense(self, program: Program, noise: float, what: str, extent: float = 0.0) -> Sensitivity:
        """`extent` is how far beyond the noise the Jacobian must hold; `what` names the program in an error."""
        table, errors = self.table(program), self.input_errors(program, noise)
        values, slopes = program(table), jacobian(program, table)
        spread = jacobian_spread(program, table, self.input_errors(program, noise + extent))
        undefined = ~np.isfinite(values + (slopes + spread).sum(axis=2)).all(axis=1)
        if undefined.any():
            raise InputError(
                f"{self.motion.name}, step {undefined.argmax()}: {what} or its derivative is undefined there; "
                "write it in a smooth form, such as a squared length in place of a length"
            )
        margin, inputs = (abs(slopes) + spread) @ errors, cache(lambda: self.inputs(program)[:, self.free])
        return Sensitivity(values, margin, np.linalg.norm(slopes, axis=2), np.array([slopes, spread]), inputs)

    def next_states(self) -> sparse.csr_array:
        """((rows - 1) * states, variables): picks the states of every row but the first."""
        return sparse.eye_array(len(self.free), format="csr")[self._states[1:].ravel()][:, self.free]


def block_diagonal(blocks: Floats) -> sparse.csr_array:
    count, height, width = blocks.shape
    block, row, column = np.nonzero(blocks)
    starts = np.searchsorted(block * height + row, np.arange(count * height + 1))
    entries = (blocks[block, row, column], block * width + column, starts)
    return sparse.csr_array(entries, shape=(count * height, count * width))


def stack(matrices: list[Any], columns: int) -> sparse.csr_array:
    parts = [sparse.csr_array(matrix) for matrix in matrices if matrix.shape[0]] or [sparse.csr_array((0, columns))]
    return sparse.vstack(parts, format="csr") if len(parts) > 1 else parts[0]
