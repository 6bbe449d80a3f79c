"""One demonstration as a small quadratic model: how its cost and its constraints answer a smooth change.

A change is a vector of *modes*, scaled so that the cost falls by `pull . change - |change|^2 / 2`. Every mode keeps
the ends, the dynamics and the known equalities.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .....arrays import Bools, Floats, Ints
from .....errors import InputError, SolverFailure
from .....problem.constraints.boxes import Boxes
from .....problem.definition import Problem, Unknown
from .....problem.expressions.derivatives import jacobian
from .....problem.expressions.program import Program
from .....recordings.demonstration import Demonstration
from ....evidence.linearised import Linearised, linearise
from ....evidence.sampling import resample_in_time
from ...paths import SETTLING, at_rows, even_path
from .finite import require_finite

PATH_ROWS = 64
VISITED_ROWS = 160
_WAVES = 16  # for each state and control; anything faster is the sensor's noise
_DAMPING = 1e-4  # keeps a change finite where the cost does not curve


@dataclass(frozen=True, eq=False)
class Trace:
    """A program along a motion. A *sample* is one of its points at one row."""

    values: Floats  # (samples, width)
    slopes: Floats  # (rows, points * width, inputs)
    moves: Floats  # (rows, inputs, modes)

    @property
    def points(self) -> int:
        return int(self.slopes.shape[1] // self.values.shape[1])

    def shift(self, change: Floats) -> Floats:
        """How far a change moves each value."""
        rows, inputs, modes = self.moves.shape
        moved = (self.moves.reshape(rows * inputs, modes) @ change).reshape(rows, inputs, 1)
        return (self.slopes @ moved).reshape(self.values.shape)

    def pushes(self, samples: Ints, normals: Floats) -> Floats:
        """(samples, modes): the change that a unit force along each normal makes."""
        slopes = self.slopes.reshape(*self.values.shape, self.moves.shape[1])[samples]
        return (normals[:, None] @ slopes @ self.moves[samples // self.points])[:, 0]

    def compliance_without(self, held: Floats) -> Floats:
        """How far a unit force moves each value, while the orthonormal changes `held` (modes, n) are blocked."""
        blocked = ((self.slopes @ (self.moves @ held)) ** 2).sum(axis=2).reshape(self.values.shape)
        return np.asarray(np.maximum(self.compliance - blocked, 0))

    @cached_property
    def compliance(self) -> Floats:
        """How far a unit force moves each value."""
        spread = self.slopes @ (self.moves @ self.moves.transpose(0, 2, 1))
        return np.asarray((spread * self.slopes).sum(axis=2).reshape(self.values.shape))


@dataclass(frozen=True, eq=False)
class Response:
    motion: Demonstration  # as resampled
    source_rows: Ints  # the row of the original that each row stands for
    pull: Floats  # (modes,): the best change if nothing were in the way
    moves: Floats  # (rows, states, modes)
    traces: dict[str, Trace]  # of each unknown constraint
    known: tuple[Trace, ...]  # margins of the known inequalities


def visited(problem: Problem, shown: Demonstration, constraint: Unknown) -> Floats:
    """(samples, width): a constraint's features at places that the demonstration shows to be safe."""
    motion = shown
    if problem.timeless:
        places = even_path(shown.states, np.ones(shown.states.shape[1]), VISITED_ROWS)[1]
        recorded = constraint.program(problem.system.table(constraint.program, shown.states, shown.controls))
        farthest = np.r_[recorded.argmin(axis=0), recorded.argmax(axis=0)] if constraint.space.points == 1 else []
        places = np.r_[0, places[1:-1], farthest, len(shown.states) - 1]
        states = at_rows(shown.states, places[_observed(shown, places)])
        motion = replace(shown, states=states, controls=np.zeros((len(states) - 1, 0)))
    elif problem.recorded and not problem.system.about_states(constraint.program):
        motion = resample_in_time(problem, shown, _jitter(shown.states))[0]
    values = constraint.program(problem.system.table(constraint.program, motion.states, motion.controls))
    if not np.isfinite(values).all():
        raise InputError(f"{shown.name}: {constraint.name} is undefined on it; correct its expressions")
    return values.reshape(-1, _width(constraint))


def _observed(shown: Demonstration, places: Floats) -> Bools:
    """Which fractional rows lie outside the recording's gaps. The first row was always seen."""
    inside = [(rows.start <= places) & (places <= rows.stop - 1) for rows in shown.observed()]
    return np.asarray(np.any([places == 0, *inside], axis=0))


def _resampled(problem: Problem, shown: Demonstration, weights: Floats) -> tuple[Demonstration, Ints]:
    """The rows that are evidence, and the original's nearest rows."""
    if not problem.recorded:
        return shown, np.arange(len(shown.states))
    if not problem.timeless:
        return resample_in_time(problem, shown, _jitter(shown.states))
    squares = np.zeros(len(problem.system.states))
    for term in problem.tasks[shown.task].cost:
        squares += weights[term.weight] * np.isin(problem.system.states, term.length_of)
    states, places = even_path(shown.states, np.sqrt(squares), PATH_ROWS, SETTLING)
    path = replace(shown, states=states, controls=np.zeros((PATH_ROWS - 1, 0)), times=None, gaps=())
    return path, places.round().astype(int)


def respond(problem: Problem, shown: Demonstration, weights: Floats) -> Response:
    motion, source_rows = _resampled(problem, shown, weights)
    linear = linearise(replace(problem, unknown={}), motion, strict=False)
    variables = linear.variables
    basis = _modes(linear, weights)
    require_finite(basis, f"the modes of {shown.name}")
    spread = np.zeros((len(variables.free), basis.shape[1]))
    spread[variables.free] = basis
    shared: dict[tuple[str, ...], Floats] = {}

    def trace(program: Program, width: int, what: str) -> Trace:
        table = variables.table(program)
        values, slopes = program(table), jacobian(program, table)
        if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
            raise InputError(f"{shown.name}: {what} or its derivative is undefined on it; write it in a smooth form")
        if program.inputs not in shared:
            shared[program.inputs] = (variables.inputs(program) @ spread).reshape(*table.shape, basis.shape[1])
        return Trace(values.reshape(-1, width), slopes, shared[program.inputs])

    return Response(
        motion,
        source_rows,
        pull=-(weights @ linear.gradients) @ basis,
        moves=spread[: motion.states.size].reshape(*motion.states.shape, basis.shape[1]).copy(),
        traces={name: trace(each.program, _width(each), name) for name, each in problem.unknown.items()},
        known=tuple(trace(program, 1, "a known constraint") for program in _known_margins(problem, shown.task)),
    )


def _width(constraint: Unknown) -> int:
    return len(constraint.axes) if isinstance(constraint, Boxes) else 1 + len(constraint.parameters)


def _known_margins(problem: Problem, task: int) -> list[Program]:
    """The known inequalities, as one program for each number of rows at which they exist."""
    programs = [known.program for known in problem.tasks[task].known if not known.equality]
    ahead = problem.system.lookahead
    return [
        Program([each.terms[0] for each in programs if ahead(each) == rows])
        for rows in sorted(set(map(ahead, programs)))
    ]


def _jitter(states: Floats) -> float:
    """A bound on the sensor's noise, from third differences, in which smooth motion nearly vanishes."""
    return float(np.median(abs(np.diff(states, 3, axis=0)), axis=0).max()) if len(states) > 20 else 0.0


def _modes(linear: Linearised, weights: Floats) -> Floats:
    """(variables, modes): the motion's answers to slow waves of force, made orthonormal under the cost's Hessian."""
    variables, equalities = linear.variables, linear.equalities.matrix
    motion, count = variables.motion, len(variables)
    if count == 0:
        return np.zeros((0, 0))
    rows = len(motion.states)
    hessian = reduce(add, [w * each[variables.free] for w, each in zip(weights, linear.hessians, strict=True)])
    # Where the cost is concave, lift its diagonal until the quadratic model has a minimum.
    lift = np.maximum(abs(hessian).sum(axis=1) - 2 * hessian.diagonal(), 0) if _is_concave(hessian) else 0
    damping = _DAMPING * (abs(hessian.diagonal()).mean() or 1.0) / rows**2
    hessian = hessian + sparse.diags_array(np.full(count, damping) + lift)
    states, controls = motion.states.shape[1], motion.controls.shape[1]
    channels = np.r_[np.tile(np.arange(states), rows), states + np.tile(np.arange(controls), rows - 1)]
    orders = np.arange(min(_WAVES, rows))
    forces = np.zeros((count + equalities.shape[0], states + controls, len(orders)))
    forces[np.arange(count), channels[variables.free]] = np.cos(np.pi * np.outer(variables.rows + 0.5, orders) / rows)
    give = sparse.eye_array(equalities.shape[0]) * 1e-12 / abs(hessian.diagonal()).mean()  # for repeated equalities
    system = sparse.block_array([[hessian, equalities.T], [equalities, -give]], format="csc")
    try:
        answers = splu(system).solve(forces.reshape(len(forces), -1))[:count]
    except RuntimeError as error:
        raise SolverFailure(f"the modes of {motion.name} could not be computed") from error
    require_finite(answers, f"the modes of {motion.name}")
    energies, directions = np.linalg.eigh(answers.T @ (hessian @ answers))
    kept = energies > 1e-10 * max(energies.max(), 1e-12 / damping)
    return np.asarray(answers @ (directions[:, kept] / np.sqrt(energies[kept])))


def _is_concave(hessian: sparse.csr_array) -> bool:
    """Whether it curves downward in some direction."""
    shifted = hessian + sparse.eye_array(hessian.shape[0]) * 1e-9 * (abs(hessian).max() or 1.0)
    try:
        factors = splu(shifted.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
    except RuntimeError:
        return True
    return bool((factors.U.diagonal() <= 0).any())
