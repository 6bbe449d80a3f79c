"""The forward problem: given the constraints and the cost, find a locally optimal motion."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Bools, Floats
from ...errors import InputError, SolverFailure
from ...problem.constraints.boxes import FAR, Boxes
from ...problem.definition import Problem
from ...recordings.demonstration import Demonstration
from .faces import cells_inside, cells_outside, pushes_from_afar
from .transcription import Iterate, Transcription

MAX_ROUNDS = 60
MAX_FAILURES = 3


def solve_forward(
    problem: Problem,
    parameters: Mapping[str, ArrayLike],
    weights: ArrayLike,
    start: ArrayLike,
    goal: ArrayLike,
    rows: int,
    task: int = 0,
    guess: Demonstration | Floats | None = None,
) -> Demonstration:
    """A locally optimal motion of `rows` rows, whose constraints hold at the rows.

    `parameters` gives each unknown constraint its boxes (n, 2, axes) or its parameter vector; an inequality may
    have several vectors, and then holds under all. Where the task leaves the goal free, `goal` only guides the
    first guess. `guess` is a motion, or states (any number, states) to pass through, and picks the way round.
    The result is stationary, and its contacts touch, to a tenth of the problem's tolerances.
    Raises SolverFailure if no such motion is found.
    """
    if missing := [name for name in problem.unknown if name not in parameters]:
        raise InputError(f"no parameters for {', '.join(missing)}; give them for every unknown constraint")
    if rows < 3:
        raise InputError(f"a motion of {rows} rows leaves nothing to choose; ask for at least 3")
    unions, vectors = [], {}
    for name, constraint in problem.unknown.items():
        values = np.asarray(parameters[name], dtype=float)
        if isinstance(constraint, Boxes):
            unions.append((constraint, values.reshape(-1, 2, len(constraint.axes))))
        else:
            vectors[name] = values.reshape(-1, len(constraint.parameters))
    program = _transcribe(problem, rows, task, tuple((name, len(each)) for name, each in vectors.items()))
    settings = np.concatenate([np.ravel(weights), *(each.ravel() for each in vectors.values())], dtype=float)
    search = _Search(problem, program, unions, settings)
    states, controls = program.split(search.run(_first_guess(program, start, goal, guess)))
    times = np.arange(rows, dtype=float) * problem.system.dt if problem.system.dt else None
    return Demonstration("forward", states, controls, times, task=task)


@lru_cache(maxsize=8)
def _transcribe(problem: Problem, rows: int, task: int, copies: tuple[tuple[str, int], ...]) -> Transcription:
    return Transcription(problem, rows, task, dict(copies))


def _first_guess(
    program: Transcription, start: ArrayLike, goal: ArrayLike, guess: Demonstration | Floats | None
) -> Floats:
    variables = np.zeros(len(program.fixed))
    states, controls = program.split(variables)
    for name, end in (("start", start), ("goal", goal)):
        if np.shape(end) != states.shape[1:] or not np.isfinite(end).all():
            raise InputError(f"the {name} needs a number for each of {', '.join(program.system.states)}")
    if isinstance(guess, Demonstration):
        controls[:], guess = _stretched(guess.controls, len(controls)), guess.states
    states[:] = _stretched(np.array([start, goal] if guess is None else guess, dtype=float), len(states))
    # A guess on a line of symmetry would stay there, and end on a saddle.
    states += 1e-4 * np.ptp(states, axis=0).max() * np.random.default_rng(0).uniform(-1, 1, states.shape)
    states[0], states[-1] = start, goal
    return variables


def _stretched(values: Floats, rows: int) -> Floats:
    at = np.linspace(0, len(values) - 1, rows)
    return np.array([np.interp(at, np.arange(len(values)), column) for column in values.T]).reshape(-1, rows).T


class _Search:
    """Solves within convex cells, and moves the cells until none of their walls pushes where no constraint is."""

    def __init__(
        self, problem: Problem, program: Transcription, unions: list[tuple[Boxes, Floats]], settings: Floats
    ) -> None:
        self.program, self.unions, self.settings = program, unions, settings
        self.touching, self.balanced = problem.contact_tolerance / 10, problem.stationarity_tolerance / 10

    def run(self, variables: Floats) -> Floats:
        outputs = self.program.evaluate(variables, self.settings)
        forces, failures, tried = np.zeros_like(outputs), 0, set()
        for _ in range(MAX_ROUNDS):
            lower, upper = bounds = self._bounds(outputs, forces)
            if (cells := hash(bounds.tobytes())) in tried:
                break
            tried.add(cells)
            found = self.program.solve(variables, self.settings, lower, upper)
            if not np.isfinite(found.outputs).all():
                raise SolverFailure("the forward solver left the domain of an expression; try another guess")
            variables, outputs, forces = found.variables, found.outputs, self._forces(found, lower, upper)
            broken = np.maximum(lower - outputs, outputs - upper) > self.touching / 10
            if not found.converged or broken.any():
                outputs, forces, failures = self._borrowed(outputs, broken), np.zeros_like(forces), failures + 1
                if failures == MAX_FAILURES:
                    break
            elif not self._from_afar(outputs, forces):
                if self.program.imbalance(variables, self.settings, forces) <= self.balanced:
                    return variables
                break
        raise SolverFailure(
            "the forward solver found no locally optimal motion; try more rows, nearer ends or another guess"
        )

    def _points(self, constraint: Boxes, values: NDArray[Any]) -> NDArray[Any]:
        """A view: (rows, points, axes)."""
        return values[self.program.features[constraint.name]].reshape(-1, constraint.space.points, len(constraint.axes))

    def _borrowed(self, outputs: Floats, broken: Bools) -> Floats:
        """A row whose points cannot all reach their cells, as when an arm straddles a shelf, takes a neighbour's."""
        outputs = outputs.copy()
        for constraint, _ in self.unions:
            points = self._points(constraint, outputs)
            good = np.flatnonzero(~self._points(constraint, broken).any(axis=(1, 2)))
            if good.size:
                points[:] = points[good[abs(np.arange(len(points))[:, None] - good).argmin(axis=1)]]
        return outputs

    def _bounds(self, outputs: Floats, forces: Floats) -> Floats:
        bounds = np.array([self.program.lower, self.program.upper])
        for constraint, boxes in self.unions:
            if not (constraint.keep_out or len(boxes)):
                raise SolverFailure(f"{constraint.name} has no box to stay in")
            choose = cells_outside if constraint.keep_out else cells_inside
            cells = choose(self._points(constraint, outputs), boxes, self._points(constraint, forces), self.touching)
            cells = np.where(abs(cells) < FAR, cells, np.copysign(np.inf, cells))
            bounds[:, self.program.features[constraint.name]] = cells.reshape(2, -1)
        broken = np.maximum(bounds[0] - outputs, outputs - bounds[1]) > self.touching / 10
        if (stuck := np.flatnonzero(broken & ~self.program.movable)).size:
            raise SolverFailure(f"the start or the goal breaks {self.program.labels[stuck[0]]}; choose another")
        if not (bounds[0] <= bounds[1]).all() or (bounds[0] == np.inf).any() or (bounds[1] == -np.inf).any():
            raise SolverFailure("the forward solver found no way between the boxes; try another guess")
        return bounds

    def _forces(self, found: Iterate, lower: Floats, upper: Floats) -> Floats:
        """Only bounds that are touched may push."""
        gap = np.where(found.multipliers > 0, upper - found.outputs, found.outputs - lower)
        return np.where(self.program.movable & (gap <= self.touching), found.multipliers, 0)

    def _from_afar(self, outputs: Floats, forces: Floats) -> bool:
        return any(
            pushes_from_afar(
                self._points(each, outputs), boxes, each.keep_out, self._points(each, forces), self.touching
            )
            for each, boxes in self.unions
        )
