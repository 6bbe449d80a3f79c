"""An independent check of the KKT conditions: finite differences and non-negative least squares, with no CasADi."""

import numpy as np
import pytest
from scipy.optimize import nnls

from kkt_constraint_learning.problem.constraints.boxes import Boxes


def _along(scene, program, motion, variables):
    count = motion.states.size
    states, controls = variables[:count].reshape(motion.states.shape), variables[count:].reshape(motion.controls.shape)
    return program(scene.problem.system.table(program, states, controls))


def _beyond(scene, constraint, motion, variables):
    points = _along(scene, constraint.program, motion, variables).reshape(-1, 1, len(constraint.axes))
    boxes = scene.truth[constraint.name]
    return np.concatenate([boxes[:, 0] - points, points - boxes[:, 1]], axis=-1)


def _smooth_margins(scene, motion, variables):
    """What must be >= 0, apart from the boxes. An equality appears with both signs."""
    problem, margins = scene.problem, [np.zeros(0)]
    if problem.system.dynamics:
        following = variables[: motion.states.size].reshape(motion.states.shape)[1:]
        defect = _along(scene, problem.system.dynamics, motion, variables)[: len(following)] - following
        margins += [defect, -defect]
    for known in problem.tasks[motion.task].known:
        margin = _along(scene, known.program, motion, variables)
        margins += [margin, -margin][: 1 + known.equality]
    for name, constraint in problem.unknown.items():
        if not isinstance(constraint, Boxes):
            truth = np.append(1, scene.truth[name])
            margins.append(_along(scene, constraint.program, motion, variables).reshape(-1, len(truth)) @ truth)
    return np.concatenate([margin.ravel() for margin in margins])


def _residuals(scene, motion):
    """(how far it breaks a constraint, how far it is from stationary), each as a share of the problem's tolerance."""
    problem, task = scene.problem, scene.problem.tasks[motion.task]
    variables, touching = np.append(motion.states, motion.controls), problem.contact_tolerance / 10
    margins = _smooth_margins(scene, motion, variables)
    broken, unions = -margins.min(initial=0), []
    for constraint in problem.unknown.values():
        if isinstance(constraint, Boxes):
            beyond, sign = _beyond(scene, constraint, motion, variables), 1 if constraint.keep_out else -1
            outside = beyond.max(axis=-1, keepdims=True)
            broken = max(broken, (-sign * outside.min(axis=1)).max())
            buried = outside.min(axis=1, keepdims=True) < -touching
            unions.append((constraint, sign, (abs(beyond) <= touching) & (outside <= touching) & ~buried))

    def cost_and_active(at):
        cost = sum(scene.weights[term.weight] * _along(scene, term.program, motion, at).sum() for term in task.cost)
        faces = [sign * _beyond(scene, each, motion, at)[touched] for each, sign, touched in unions]
        return np.concatenate([[cost], _smooth_margins(scene, motion, at)[margins <= touching], *faces])

    free = np.ones(motion.states.shape, dtype=bool)
    free[0], free[-1] = False, [name not in task.goal for name in problem.system.states]
    shifts = np.eye(len(variables))[np.append(free, np.ones(motion.controls.size, dtype=bool))] * touching
    slopes = np.array([cost_and_active(variables + s) - cost_and_active(variables - s) for s in shifts]) / 2 / touching
    gradient, normals = slopes[:, 0], slopes[:, 1:]
    left = gradient - normals @ nnls(normals, gradient, maxiter=10_000)[0] if normals.size else gradient
    return broken / problem.contact_tolerance, abs(left).max() / problem.stationarity_tolerance


@pytest.fixture
def kkt_residuals():
    return _residuals
