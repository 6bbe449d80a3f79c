"""The demonstrations as the paper takes them: a few dozen rows each, linearised, with their tolerances."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...problem.definition import Problem
from ...recordings.demonstration import Demonstration
from ..evidence.known import allowance
from ..evidence.linearised import Linearised, linearise
from ..evidence.sampling import gap_error, resample_in_time, rounding_error, spaced
from .program import Affine
from .unknowns import BoxVariables, Variables

STEPS = 30  # into which a recorded path is cut


@dataclass(frozen=True, eq=False)
class Observation:
    """One demonstration. A constraint's points are those of the first row, then of the second, and so on."""

    linearised: Linearised
    contact_tolerance: float
    reach: float = 0.0  # how far from a row a recording may have touched something
    cut_corner: float = 0.0  # how far from the true path resampling may have put a row

    @property
    def motion(self) -> Demonstration:
        return self.linearised.variables.motion

    def features(self, name: str, width: int) -> tuple[Floats, Floats]:
        """(points, width), and how far each entry may be from the optimum's."""
        sensed = self.linearised.features[name]
        errors = allowance(sensed, self.contact_tolerance) + self.cut_corner * sensed.slope
        return sensed.values.reshape(-1, width), errors.reshape(-1, width)

    def loosened(self, variables: Variables) -> list[Affine]:
        """The greatest that each gap may be at the optimum."""
        gaps, errors = self._gaps(variables)
        return [gap + error for gap, error in zip(gaps, errors, strict=True)]

    def tightened(self, variables: Variables) -> list[Affine]:
        """The least that each gap may be there."""
        gaps, errors = self._gaps(variables)
        return [gap - error for gap, error in zip(gaps, errors, strict=True)]

    def _gaps(self, variables: Variables) -> tuple[list[Affine], list[Floats]]:
        constraint = variables.constraint
        width = len(constraint.program.outputs) // constraint.space.points
        features, errors = self.features(constraint.name, width)
        errors = errors + self.reach * self.linearised.features[constraint.name].slope.reshape(errors.shape)
        if isinstance(variables, BoxVariables):
            return variables.gaps(features), [errors[:, faces % width] for faces in variables.faces]
        largest = np.append(1, abs(variables.constraint.bounds).max(axis=0))
        slack = variables.constraint.slack
        # The gaps of an equality are already loosened by its slack, which must not keep it from pushing.
        return [variables.gaps(features)[0] - slack], [errors.reshape(-1, len(slack), len(largest)) @ largest + slack]


def is_optimal(problem: Problem) -> bool:
    """Whether the rows themselves satisfy the KKT conditions, so that Problem 2 applies and not Problem 3."""
    return problem.noise == 0 and not problem.recorded


def observe(problem: Problem) -> list[Observation]:
    observations = []
    for motion in problem.demonstrations:
        noise = (problem.noise or 0.0) + rounding_error(motion) + gap_error(motion, problem.timeless)
        step = cut_corner = 0.0
        if problem.timeless:
            motion, step, cut_corner = _evenly_spaced(motion, noise)
        elif problem.recorded:
            motion, _ = resample_in_time(problem, motion, noise)
        linearised = linearise(problem, motion, noise, strict=problem.noise is not None and not problem.recorded)
        observations.append(Observation(linearised, problem.contact_tolerance, step / 2, cut_corner))
    return observations


def _evenly_spaced(motion: Demonstration, noise: float) -> tuple[Demonstration, float, float]:
    """With equal steps a sum of squared steps is least where the length is. Also gives the step, and the new error."""
    path = motion.states[spaced(motion.states, 2 * noise)]
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    along = np.append(0, lengths.cumsum())
    steps = min(STEPS, len(lengths))
    states = np.stack([np.interp(np.linspace(0, along[-1], steps + 1), along, column) for column in path.T], axis=1)
    resampled = replace(motion, states=states, controls=np.zeros((steps, 0)), times=None)
    return resampled, float(along[-1]) / steps, float(np.median(lengths)) / 2
