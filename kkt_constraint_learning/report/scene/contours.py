"""The surface where a grid's values pass zero, by surface nets: a vertex in each cell, a quad across each edge."""

import numpy as np

from ...arrays import Floats, Ints

MAX_FACES = 60_000  # of one surface: about 0.7 MB of the page


def contour(values: Floats, low: Floats, pitch: float) -> tuple[Floats, Ints]:
    """The closed surface round the negative values. Each belongs to the middle of its voxel, and voxels start at `low`.

    The grid is thinned until the surface has at most MAX_FACES triangles.
    """
    step = 1
    while True:
        vertices, faces = _net(np.pad(values[::step, ::step, ::step], 1, constant_values=abs(values).max(initial=1)))
        if len(faces) <= MAX_FACES:
            return low + pitch * ((vertices - 1) * step + 0.5), faces
        step += 1


def _net(values: Floats) -> tuple[Floats, Ints]:
    inside, quads, crossings = values < 0, [], []
    for axis, along in enumerate(np.eye(3, dtype=int)):
        starts = np.argwhere(np.diff(inside, axis=axis))
        first, second = values[tuple(starts.T)], values[tuple((starts + along).T)]
        u, v = np.roll(along, 1), np.roll(along, 2)
        cells = starts[:, None] - np.array([u + v, v, 0 * u, u])  # the four round the edge, anticlockwise about it
        cells = np.where((first < 0)[:, None, None], cells, cells[:, ::-1])
        quads.append(np.ravel_multi_index(tuple(np.moveaxis(cells, -1, 0)), values.shape))
        crossings.append(starts + np.outer(first / (first - second), along))
    _, corners, counts = np.unique(np.concatenate(quads).ravel(), return_inverse=True, return_counts=True)
    places = np.concatenate(crossings).repeat(4, axis=0)
    vertices = np.column_stack([np.bincount(corners, each, len(counts)) / counts for each in places.T])
    return vertices, corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
