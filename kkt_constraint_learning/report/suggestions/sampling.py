"""Random states where the robot works, since a state space has no bounds of its own."""

import numpy as np

from ...arrays import Floats
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem, Unknown


def demonstrated(problem: Problem) -> Floats:
    """(n, states): the rows that could be a start or a goal. With dynamics, a row in mid-flight is neither."""
    rows = [each.states[[0, -1]] if problem.system.dynamics else each.states for each in problem.demonstrations]
    return np.vstack([np.zeros((0, len(problem.system.states))), *rows])


def state_ranges(problem: Problem) -> Floats:
    """(2, states): the `within` of obstacles, else joint limits, else a little more than was demonstrated."""
    system, rows = problem.system, demonstrated(problem)
    ranges = np.outer([-1.0, 1.0], np.ones(len(system.states)))
    if len(rows):
        margin = 0 if system.dynamics else 0.25 * np.ptp(rows, axis=0).max()
        ranges = np.array([rows.min(axis=0) - margin, rows.max(axis=0) + margin])
    spans = dict.fromkeys(system.layout.continuous, (-np.pi, np.pi)) | dict(system.layout.limits)
    for constraint in problem.unknown.values():
        direct = isinstance(constraint, Boxes) and constraint.space.kind == "names"
        if direct and isinstance(constraint, Boxes) and (constraint.keep_out or not system.dynamics):
            spans |= dict(zip(constraint.space.coordinates, map(tuple, constraint.within.T), strict=False))
    for index, name in enumerate(system.states):
        ranges[:, index] = spans.get(name, ranges[:, index])
    return ranges


def sample_states(problem: Problem, count: int, random: np.random.Generator) -> Floats:
    """Uniform over `state_ranges`; but an arm's joint space is mostly irrelevant, so there, near the demonstrations."""
    (low, high), rows = state_ranges(problem), demonstrated(problem)
    if problem.system.robot is None or not len(rows):
        return random.uniform(low, high, (count, len(low)))
    first, second = rows[random.integers(len(rows), size=(2, count))]
    blend = first + random.uniform(-0.3, 1, (count, 1)) * (second - first)
    offset = random.normal(size=blend.shape) * random.uniform(0, 0.08, (count, 1)) * (high - low)
    return np.asarray(np.clip(blend + offset, low, high))


def locate(problem: Problem, constraint: Unknown, states: Floats) -> Floats:
    """(..., states) -> (..., points, coordinates), for a constraint that is about states."""
    space = constraint.space
    values = space.program(states[..., [problem.system.states.index(name) for name in space.program.inputs]])
    return values.reshape(*states.shape[:-1], space.points, len(space.coordinates))
