"""The solids of a three-dimensional constraint, as rectangles."""

import numpy as np

from ...arrays import Bools, Floats
from ...verdict import Verdict
from ..contents import View
from ..pictures.grids import Grid, grid_of, whole

CELLS = 72


def solids_of(view: View) -> tuple[dict[Verdict, Floats], bool]:
    """Rectangles (n, 4, 3) round two of the verdicts, and whether they are exact. The third is left empty."""
    grid = grid_of(view, whole(view), CELLS)
    core = Verdict.SAFE if view.keeps_in else Verdict.UNSAFE
    solid, unsure = grid.verdicts == core, grid.verdicts == Verdict.UNSURE
    return {core: _boundary(grid, solid, solid), Verdict.UNSURE: _boundary(grid, unsure, unsure | solid)}, grid.exact


def _boundary(grid: Grid, filled: Bools, hiding: Bools) -> Floats:
    """The faces of filled cells that no hiding cell adjoins, anticlockwise from outside."""
    rectangles = []
    for axis in range(3):
        order = [axis, (axis + 1) % 3, (axis + 2) % 3]
        cells, covers = (np.pad(each.transpose(order), ((1, 1), (0, 0), (0, 0))) for each in (filled, hiding))
        levels, first, second = (grid.edges[index] for index in order)
        for way, faces_at in ((1, cells[:-1] & ~covers[1:]), (-1, cells[1:] & ~covers[:-1])):
            for level, faces in zip(levels, faces_at, strict=True):
                for a, b, c, d in _merged(faces):
                    corners = [(level, first[i], second[j]) for i, j in ((a, c), (b, c), (b, d), (a, d))[::way]]
                    rectangles.append(np.array(corners)[:, np.argsort(order)])
    return np.reshape(rectangles, (-1, 4, 3))


def _merged(faces: Bools) -> list[tuple[int, int, int, int]]:
    """Rectangles (first row, end row, first column, end column) that tile the true cells."""
    if not faces.any():
        return []
    found, since = [], dict[tuple[int, int], int]()
    for index, changes in enumerate(np.diff(np.pad(faces, ((0, 1), (1, 1))))):
        bounds = np.flatnonzero(changes).tolist()
        runs = list(zip(bounds[::2], bounds[1::2], strict=True))
        found += [(start, index, *run) for run, start in since.items() if run not in runs]
        since = {run: since.get(run, index) for run in runs}
    return found
