"""Where the demonstrations, and one explanation of them, lie in a constraint's own coordinates."""

import numpy as np

from ...arrays import Floats
from ...model.findings import Example
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem, Unknown


def tracks(problem: Problem, constraint: Unknown) -> list[Floats]:
    """(rows, points, coordinates) for each demonstration."""
    return [constraint.space.locate(problem.system, each.states, each.controls) for each in problem.demonstrations]


def visited(problem: Problem, constraint: Unknown) -> Floats:
    """(n, coordinates): every point of every row of every demonstration."""
    width = len(constraint.space.coordinates)
    points = np.vstack([np.zeros((0, width)), *(each.reshape(-1, width) for each in tracks(problem, constraint))])
    return points[np.isfinite(points).all(axis=1)]


def example_boxes(example: Example, constraint: Boxes) -> Floats:
    """(n, 2, axes)."""
    return np.array(example["parameters"][constraint.name], dtype=float).reshape(-1, 2, len(constraint.axes))


def depths(box: Floats, points: Floats) -> Floats:
    """How far inside the box each point (..., axes) lies; negative outside."""
    least = np.full(points.shape[:-1], np.inf)
    for axis, (low, high) in enumerate(box.T):
        least = np.minimum(least, np.minimum(points[..., axis] - low, high - points[..., axis]))
    return least


def distances(boxes: Floats, points: Floats) -> Floats:
    """From each point (..., axes) to each box (n, 2, axes): (..., n). Zero inside."""
    gaps = np.maximum(boxes[:, 0] - points[..., None, :], points[..., None, :] - boxes[:, 1])
    return np.asarray(np.linalg.norm(np.maximum(gaps, 0), axis=-1))
