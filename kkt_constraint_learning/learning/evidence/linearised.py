"""One demonstration's stationarity condition, in its free values z:

weights @ gradients = equalities' multipliers + active' forces + (unknown constraints' normals)' forces
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...problem.definition import Problem
from ...problem.expressions.derivatives import hessian
from ...recordings.demonstration import Demonstration
from .known import Normals, linearise_known
from .variables import Sensitivity, Variables, block_diagonal


@dataclass(frozen=True, eq=False)
class Linearised:
    variables: Variables
    noise: float
    gradients: Floats  # (weights, variables)
    hessians: list[sparse.csr_array]  # for each weight, (all values, variables); rows[variables.free] are square
    remainders: Floats  # (weights, variables): how far the noise moves a gradient beyond what its Hessian says
    equalities: Normals  # the dynamics and the known equalities
    active: Normals  # known inequalities at their bounds; a motion d keeps them if matrix @ d >= 0
    features: dict[str, Sensitivity]  # of each unknown constraint's `program`


def linearise(problem: Problem, motion: Demonstration, noise: float = 0.0, strict: bool = True) -> Linearised:
    """Takes the motion's rows as the optimiser's own steps. `strict` is as in `linearise_known`."""
    system, task = problem.system, problem.tasks[motion.task]
    free_states, free_controls = np.ones(motion.states.shape, bool), np.ones(motion.controls.shape, bool)
    free_states[0] = False
    free_states[-1] = [name not in task.goal and not motion.interrupted for name in system.states]
    free_controls[-1] = not motion.interrupted  # what followed, and so its pull, is unknown
    variables = Variables(system, motion, free_states, free_controls)
    gradients, remainders = np.zeros((2, len(problem.weights), len(variables)))
    hessians = [sparse.csr_array((len(variables.free), len(variables))) for _ in problem.weights]
    for term in task.cost:
        sensed = variables.sense(term.program, noise, f"the cost {problem.weights[term.weight].name}")
        inputs, errors = variables.inputs(term.program), variables.input_errors(term.program, noise)
        blocks = np.nan_to_num(hessian(term.program, variables.table(term.program))[:, 0], posinf=0, neginf=0)
        gradients[term.weight] += sensed.blocks[0].ravel() @ sensed.inputs()
        hessians[term.weight] += (inputs.T @ block_diagonal(blocks) @ sensed.inputs()).tocsr()
        beyond = np.maximum(sensed.blocks[1, :, 0] - abs(blocks) @ errors, 0)
        # Differences along single inputs miss the cross terms, of which there are as many again for each input.
        remainders[term.weight] += len(errors) * beyond.ravel() @ abs(sensed.inputs())
    equalities, active = linearise_known(problem, variables, noise, strict=strict)
    features = {name: variables.sense(each.program, noise, name) for name, each in problem.unknown.items()}
    return Linearised(variables, noise, gradients, hessians, remainders, equalities, active, features)
