"""Programs in CasADi, for derivatives and for trajectory optimisation."""

import operator
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import casadi
import numpy as np

from ...arrays import Floats
from .program import Program
from .terms import OPERATIONS

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
}
CASADI: dict[str, Callable[..., Any]] = {name: _ARITHMETIC.get(name) or getattr(casadi, name) for name in OPERATIONS}

_derivatives: WeakKeyDictionary[Program, dict[tuple[int, int], Any]] = WeakKeyDictionary()


def as_function(program: Program) -> Any:
    """A CasADi function from the column of inputs to the column of outputs."""
    inputs = casadi.SX.sym("inputs", len(program.inputs))
    outputs = program.run([inputs[index] for index in range(len(program.inputs))], CASADI)
    return casadi.Function("program", [inputs], [casadi.vertcat(*map(casadi.SX, outputs))])


def jacobian(program: Program, values: Floats) -> Floats:
    """(rows, inputs) -> (rows, outputs, inputs)."""
    return _derivative(program, values, 1)


def hessian(program: Program, values: Floats) -> Floats:
    """(rows, inputs) -> (rows, outputs, inputs, inputs)."""
    return _derivative(program, values, 2)


def _derivative(program: Program, values: Floats, order: int) -> Floats:
    result = np.zeros((len(values), len(program.outputs), *[len(program.inputs)] * order))
    if not result.size:
        return result
    functions = _derivatives.setdefault(program, {})
    if (order, 1) not in functions:
        inputs = casadi.SX.sym("inputs", len(program.inputs))
        column = as_function(program)(inputs)
        for _ in range(order):
            column = casadi.vec(casadi.jacobian(column, inputs).T)
        functions[order, 1] = casadi.Function("derivative", [inputs], [casadi.densify(column)])
    if (order, len(values)) not in functions:
        functions[order, len(values)] = functions[order, 1].map(len(values))
    # Evaluating into NumPy's own memory avoids CasADi's slow element-by-element conversion.
    source = np.array(values, dtype=float, order="C")
    buffer, evaluate = functions[order, len(values)].buffer()
    buffer.set_arg(0, source.data)
    buffer.set_res(0, result.data)
    evaluate()
    return result


def jacobian_spread(program: Program, values: Floats, error: Floats) -> Floats:
    """How far each entry of the Jacobian moves when input i is off by up to error[i].

    The moves along each input are added, which is exact for a quadratic and first-order otherwise.
    """
    centre = jacobian(program, values)
    spread = np.zeros_like(centre)
    for shift in () if program.is_affine else np.diag(error)[error > 0]:
        up, down = jacobian(program, values + shift), jacobian(program, values - shift)
        spread += np.maximum(abs(up - centre), abs(down - centre))
    return spread
