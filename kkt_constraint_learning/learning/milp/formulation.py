"""The KKT conditions of every demonstration as one mixed-integer program: Problems 2, 3, 4 and 7."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...model.findings import Contact
from ...problem.definition import Problem
from ...problem.expressions.terms import names_in
from .explanations import Explanations
from .observations import Observation, is_optimal
from .program import Affine, Milp
from .scip import ROUNDING
from .unknowns import BoxVariables, InequalityVariables, Variables, add_unknown, allow, require_prior

Term = tuple[Any, Affine]  # a matrix (a demonstration's free values, multipliers), and those multipliers
_LEAST_BIG_M, _BIG_M_A_SLOPE = 10, 100  # a guess: a contact that levers a long motion can far exceed the slope


def default_big_m(problem: Problem, observations: Sequence[Observation]) -> float:
    """A guess, as no bound follows from the problem: 100 times the cost's steepest slope, and at least 10."""
    slopes = [(_heaviest(problem) @ abs(seen.linearised.gradients)).max(initial=0) for seen in observations]
    return float(f"{max(_LEAST_BIG_M, _BIG_M_A_SLOPE * max(slopes, default=0)):.2g}")


class Formulation(Explanations):
    """With optimal demonstrations its solutions are the explanations. Otherwise they are those of least `residual`."""

    def __init__(
        self, problem: Problem, observations: Sequence[Observation], counts: Mapping[str, int], big_m: float
    ) -> None:
        milp = Milp()
        unknown = {name: add_unknown(milp, each, counts.get(name, 1)) for name, each in problem.unknown.items()}
        super().__init__(problem, milp, unknown, observations)
        self.big_m, self.residual = big_m, Affine.of(0)
        low, high = [weight.low for weight in problem.weights], [weight.high for weight in problem.weights]
        self.weights = milp.variables((len(low),), low, high)
        named = {weight.name: self.weights[index] for index, weight in enumerate(problem.weights)}
        require_prior(milp, problem.weight_prior, named)
        # (demonstration, constraint, the name of each column, (points, columns) forces)
        self.forces: list[tuple[int, str, Sequence[str], Affine]] = []
        for index, seen in enumerate(observations):
            terms = [(seen.linearised.gradients.T, self.weights), *self._known_terms(seen)]
            for variables in unknown.values():
                terms += self._unknown_terms(index, variables)
            self._require_stationary(seen, terms)

    def force_columns(self) -> Affine:
        """Every multiplier that `big_m` bounds, in one row."""
        columns = np.concatenate([np.zeros(0, int), *(forces.columns.ravel() for *_, forces in self.forces)])
        return Affine(columns[:, None], np.ones((len(columns), 1)), np.zeros(len(columns)))

    def contacts(self, values: Floats) -> list[Contact]:
        """Where the constraints push, in one solution."""
        found, least = {}, max(10 * self.problem.stationarity_tolerance, ROUNDING)
        for index, name, faces, forces in self.forces:
            space, motion = self.problem.unknown[name].space, self.observations[index].motion
            positions = space.locate(self.problem.system, motion.states, motion.controls)
            for point, column in np.argwhere(forces.at(values) > least).tolist():
                row, which = divmod(point, space.points)
                shown = self.problem.demonstrations[index].states
                # A recording was resampled, and its user knows only its own rows.
                own = int(abs(shown - motion.states[row]).max(axis=1).argmin()) if self.problem.recorded else row
                found[index, name, point, faces[column]] = Contact(
                    constraint=name,
                    demonstration=index,
                    row=own,
                    point=which,
                    face=faces[column],
                    position=positions[row, which].tolist(),
                )
        return list(found.values())

    def _known_terms(self, seen: Observation) -> list[Term]:
        """Which known constraints bind is data, so their multipliers need no binary and no bound."""
        linearised, milp = seen.linearised, self.milp
        terms = [(linearised.equalities.matrix.T, milp.variables((len(linearised.equalities),), -np.inf, np.inf))]
        if is_optimal(self.problem):
            return [*terms, (-linearised.active.matrix.T, milp.variables((len(linearised.active),), 0, np.inf))]
        for known in self.problem.tasks[seen.motion.task].known:
            if not known.equality:
                sensed = linearised.variables.sense(known.program, 0.0, known.text)
                multipliers = milp.variables((sensed.values.size,), 0, np.inf)
                self.residual += (multipliers * abs(sensed.values.ravel())).sum()
                terms.append((-sensed.jacobian.T, multipliers))
        return terms

    def _unknown_terms(self, index: int, variables: Variables) -> list[Term]:
        seen = self.observations[index]
        held = allow(self.milp, variables.keep_out, seen.loosened(variables))
        gaps = seen.tightened(variables)
        if isinstance(variables, InequalityVariables):
            return self._inequality_terms(index, variables, gaps[0])
        return self._box_terms(index, variables, gaps, held)

    def _box_terms(
        self, index: int, variables: BoxVariables, gaps: Sequence[Affine], held: Sequence[Affine]
    ) -> list[Term]:
        constraint, milp, terms = variables.constraint, self.milp, []
        jacobian = self.observations[index].linearised.features[constraint.name].jacobian
        for faces, normals, gap, holds in zip(variables.faces, variables.normals(), gaps, held, strict=True):
            forces, pushing = self._complementary(gap)
            if variables.keep_out:
                forces = self._through_one_face(forces, pushing, gap, holds)
            else:
                milp.require(holds - pushing)
                milp.require(-gap, when=pushing)
            self.forces.append((index, constraint.name, [constraint.sides[face] for face in faces], forces))
            terms.append((-jacobian.T @ sparse.kron(sparse.eye_array(gap.shape[0]), normals.T), forces))
        return terms

    def _complementary(self, gap: Affine) -> tuple[Affine, Affine]:
        """A multiplier for each gap, and the binary without which it is zero."""
        multipliers, pushing = self.milp.variables(gap.shape, 0, self.big_m), self.milp.binaries(gap.shape)
        self.milp.require(pushing * self.big_m - multipliers)
        return multipliers, pushing

    def _through_one_face(self, multipliers: Affine, pushing: Affine, gap: Affine, outside: Affine) -> Affine:
        """Problem 4's rows for a point that need only be outside one face. The paper's z, z1, z2 and q are
        `outside`, `pushing`, `apart` and `enforced`. Returns the forces, multipliers * enforced."""
        milp = self.milp
        apart, enforced = milp.binaries(gap.shape), milp.binaries(gap.shape)
        milp.require(-gap, when=1 - apart)
        milp.require(2 - enforced - pushing - apart)
        milp.require(enforced.sum() - 1)
        # The repair. Without it a face that the point is far behind counts as touching it.
        milp.require(outside - enforced)
        forces = milp.variables(gap.shape, 0, self.big_m)
        milp.require(enforced * self.big_m - forces)
        milp.require(multipliers - forces)
        milp.require(forces - multipliers, when=enforced)
        return forces

    def _inequality_terms(self, index: int, variables: InequalityVariables, gap: Affine) -> list[Term]:
        constraint, linearised = variables.constraint, self.observations[index].linearised
        points, width = gap.shape[0], 1 + len(constraint.parameters)
        if not names_in([term for place, term in enumerate(constraint.coefficients.terms) if place % width]):
            # The parameters only shift the boundary, so its normal is known and nothing need be relaxed.
            forces, pushing = self._complementary(gap)
            normals = linearised.features[constraint.name].jacobian[::width].T
        else:
            # Problem 7: a point on the boundary may be pushed any way in the constraint's space, up or down each axis.
            axes = np.eye(len(constraint.space.coordinates))
            forces = self.milp.variables((points, 2 * len(axes)), 0, self.big_m)
            pushing = self.milp.binaries(gap.shape)
            self.milp.require(pushing.sum()[:, None] * self.big_m - forces)
            jacobian = linearised.variables.sense(constraint.space.program, 0.0, constraint.name).jacobian
            normals = jacobian.T @ sparse.kron(sparse.eye_array(points), np.hstack([axes, -axes]))
        self.milp.require(-gap, when=pushing)
        self.forces.append((index, constraint.name, [""] * forces.shape[1], forces))
        return [(-normals, forces)]

    def _require_stationary(self, seen: Observation, terms: list[Term]) -> None:
        linearised = seen.linearised
        # What the stated noise, or a file's rounding, can do to the gradient is no evidence. Penalising it lets a
        # wrong box win by fitting the noise.
        moved = np.array([linearised.noise * abs(hessian).sum(axis=0) for hessian in linearised.hessians])
        tolerance = self.problem.stationarity_tolerance + _heaviest(self.problem) @ (moved + linearised.remainders)
        if not is_optimal(self.problem):
            for sign in (1, -1):
                excess = self.milp.variables(tolerance.shape, 0, np.inf)
                terms.append((sign * sparse.eye_array(len(tolerance)), excess))
                self.residual += excess.sum()
        self.milp.require_small(terms, tolerance)


def _heaviest(problem: Problem) -> Floats:
    return np.array([max(abs(weight.low), abs(weight.high)) for weight in problem.weights])
