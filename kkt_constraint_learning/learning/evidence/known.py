"""The dynamics and the known constraints along one motion: checked, and linearised where they bind."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import NoExplanation
from ...problem.definition import Problem
from .variables import Sensitivity, Variables, stack


@dataclass(frozen=True, eq=False)
class Normals:
    """Gradients (n, variables) of margins, and how far the noise can move each entry."""

    matrix: Any  # sparse or dense
    spread: Any

    @staticmethod
    def joined(parts: "list[Normals]", variables: int) -> "Normals":
        return Normals(stack([p.matrix for p in parts], variables), stack([p.spread for p in parts], variables))

    def __len__(self) -> int:
        return int(self.matrix.shape[0])


def allowance(sensed: Sensitivity, tolerance: float) -> Floats:
    """How far each value may be from the optimum's: the noise, an optimiser's error, and rounding."""
    return sensed.margin + tolerance * np.maximum(1, sensed.slope) + 1e-7 * abs(sensed.values)


def linearise_known(
    problem: Problem, variables: Variables, noise: float, extent: float = 0.0, strict: bool = True
) -> tuple[Normals, Normals]:
    """The equalities, and the inequalities that may be active within `extent` of a row.

    If `strict`, raises NoExplanation where the motion breaks one by more than the noise allows.
    """
    motion, tolerance = variables.motion, problem.contact_tolerance
    equalities: list[Normals] = []
    active: list[Normals] = []

    def require(excess: Floats, names: list[str]) -> None:
        if strict and excess.size and excess.max() > 0:
            row, column = np.unravel_index(excess.argmax(), excess.shape)
            raise NoExplanation(
                f"{motion.name}, step {row}: breaks {names[column]} by {excess.max():.3g} more than the noise allows; "
                "correct the problem file, or state a larger `noise`"
            )

    if problem.system.dynamics:
        sensed = variables.sense(problem.system.dynamics, noise, "the dynamics")
        steps, size = len(motion.states) - 1, motion.states[1:].size
        excess = abs(motion.states[1:] - sensed.values[:steps]) - allowance(sensed, tolerance)[:steps] - noise
        require(excess, [f"the dynamics of {name} (check dt and integrator)" for name in problem.system.states])
        equalities.append(Normals(variables.next_states() - sensed.jacobian[:size], sensed.spread[:size]))
    for known in problem.tasks[motion.task].known:
        sensed = variables.sense(known.program, noise, known.text, extent)
        allowed = allowance(sensed, tolerance)
        require((abs(sensed.values) if known.equality else -sensed.values) - allowed, [known.text])
        # Between two samples the margin may dip by as much as the slope allows.
        near = (
            sensed.values <= allowed + extent * sensed.slope * np.sqrt(len(known.program.inputs))
        ).ravel() | known.equality
        if near.any():
            (equalities if known.equality else active).append(Normals(sensed.jacobian[near], sensed.spread[near]))
    return Normals.joined(equalities, len(variables)), Normals.joined(active, len(variables))
