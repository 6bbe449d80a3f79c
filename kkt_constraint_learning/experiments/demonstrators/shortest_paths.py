"""Continuous shortest paths among boxes, sampled as a recorder would."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Floats
from ...errors import SolverFailure
from ...recordings.demonstration import Demonstration


def shortest_path(boxes: Floats, start: Floats, goal: Floats) -> Floats:
    """The corners of the shortest way in x and y, whatever the weights of the two.

    Further coordinates change in step with the distance gone, which is optimal for tall boxes and equal weights.
    """
    flat = boxes[..., :2]
    corners = [(box[i, 0], box[j, 1]) for box in flat for i in (0, 1) for j in (0, 1)]
    nodes = np.array([start[:2], goal[:2], *corners])
    steps = nodes - nodes[:, None]
    with np.errstate(divide="ignore"):  # when each straight line crosses each side of each box
        crossings = (flat + np.array([[1e-12], [-1e-12]]) - nodes[:, None, None, None]) / steps[:, :, None, None]
    enters, leaves = crossings.min(axis=-2).max(axis=-1), crossings.max(axis=-2).min(axis=-1)
    blocked = (np.maximum(enters, 0) < np.minimum(leaves, 1)).any(axis=-1)
    lengths, before = dijkstra(np.linalg.norm(steps, axis=-1) * ~blocked, indices=0, return_predecessors=True)
    if np.isinf(lengths[1]):
        raise SolverFailure("the boxes cut the start off from the goal")
    order = [1]
    while order[0]:
        order.insert(0, before[order[0]])
    return np.column_stack([nodes[order], start[2:] + np.outer(lengths[order] / lengths[1], goal[2:] - start[2:])])


def record(corners: Floats, samples: int, rest: int = 0, rate: float = 100.0) -> Demonstration:
    """Follows a path with a hand's minimum-jerk speed, resting for `rest` samples at each end."""
    gone = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    phase = np.pad(np.linspace(0, 1, samples), rest, mode="edge")
    along = gone[-1] * phase**3 * (10 - 15 * phase + 6 * phase**2)
    states = np.column_stack([np.interp(along, gone, column) for column in corners.T])
    return Demonstration("recording", states, states[1:, :0], np.arange(len(states), dtype=float) / rate)
