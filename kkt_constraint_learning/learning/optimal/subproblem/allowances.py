"""How far from stationary a demonstration may look, although the optimum behind it is stationary."""

import numpy as np
from scipy import sparse

from ....arrays import Floats
from ....problem.constraints.boxes import Boxes
from ...evidence.collection import Evidence
from ...evidence.linearised import Linearised
from ...evidence.motions import Motion
from ...evidence.variables import stack
from ..candidates import Candidate, contact_normals
from ..lp import LinearProgram
from .descent import Balance, Weights

_MULTIPLIER_MARGIN = 3.0  # times the estimated multipliers, since the true ones are unknown
_FORCE_COST = 0.01  # against an unexplained force: a possible contact is preferred, but is not free
_RELATIVE_TOLERANCE = 1e-7  # of the steepest slope, for rounding


def balance_of(evidence: Evidence, motion: Motion, form: Linearised, weights: Weights) -> Balance:
    largest = np.maximum(abs(weights.low), abs(weights.high)) @ abs(form.gradients).max(axis=1, initial=0)
    slack = form.remainders
    if form.equalities.spread.count_nonzero():
        # Noise tilts the dynamics' normals too. That error scales with their multipliers, which are only estimated.
        slack = slack + _MULTIPLIER_MARGIN * _multipliers(evidence, motion, form, weights) @ form.equalities.spread
    return Balance(form, evidence.problem.stationarity_tolerance + _RELATIVE_TOLERANCE * float(largest), slack)


def _multipliers(evidence: Evidence, motion: Motion, form: Linearised, weights: Weights) -> Floats:
    """The equalities' multipliers for each unit of total weight, in the best balance with few unexplained forces."""
    pushes = [form.active.matrix]
    for name, constraint in evidence.problem.unknown.items():
        if isinstance(constraint, Boxes) and not constraint.keep_out and len(motion.touch[name].rows):
            shown, reach = evidence.shown[name].reach, motion.touch[name].reach
            extreme = np.hstack([reach[:, 0] <= shown[:, 1].min(axis=0), reach[:, 1] >= shown[:, 0].max(axis=0)])
            pushes.append(contact_normals(motion, constraint, np.flatnonzero(extreme), Candidate()).matrix)
    forces, eye = stack(pushes, len(motion.variables)).T, sparse.eye_array(len(motion.variables))
    typical = np.asarray(np.where(abs(weights.low) > abs(weights.high), weights.low, weights.high))
    gradient, count = typical @ form.gradients / max(abs(typical).sum(), 1e-300), len(form.equalities)
    signed = sparse.hstack([form.equalities.matrix.T, forces])
    matrix = sparse.vstack([sparse.hstack([signed, -eye]), sparse.hstack([-signed, -eye])])
    cost = np.concatenate([np.zeros(count), np.full(forces.shape[1], _FORCE_COST), np.ones(len(gradient))])
    lower = np.where(np.arange(len(cost)) < count, -np.inf, 0)
    program = LinearProgram(cost, matrix, np.concatenate([gradient, -gradient]), lower, np.full(len(cost), np.inf))
    sizes = abs(program.solve()[0][:count])
    # One fit's multiplier can pass through zero where the true one does not: take each state's largest.
    states = len(evidence.problem.system.states)
    dynamic = (len(motion.rows) - 1) * states if evidence.problem.system.dynamics else 0
    by_state = sizes[:dynamic].reshape(-1, states).max(axis=0, initial=0)
    return np.append(np.tile(by_state, dynamic // states), np.full(count - dynamic, sizes[dynamic:].max(initial=0)))
