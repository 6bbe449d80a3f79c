"""Measuring a path, and laying rows along it."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..problem.system import TIME
from .free_space import FreeSpace

MOST_PIECES = 10_000  # of one straight line, to keep a step limit


def lengths_along(path: Floats) -> Floats:
    return np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())


def points_at(path: Floats, shares: Floats, along: Floats | None = None) -> Floats:
    """At these shares of its length, or of `along`."""
    along = lengths_along(path) if along is None else along
    return np.column_stack([np.interp(shares * along[-1], along, column) for column in path.T])


def thinned(path: Floats, steps: int) -> Floats:
    """At most `steps` + 1 of its rows. The row that is nearest to the line between its neighbours is dropped first."""
    while len(path) > steps + 1:
        lines, offsets = path[2:] - path[:-2], path[1:-1] - path[:-2]
        shares = (offsets * lines).sum(axis=1) / np.maximum((lines**2).sum(axis=1), 1e-300)
        gaps = np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * lines, axis=1)
        path = np.delete(path, 1 + gaps.argmin(), axis=0)
    return path


def with_rows(space: FreeSpace, path: Floats, steps: int | None) -> Floats:
    """The same lines, cut finely enough for the limits on steps, and then into `steps` if that is more."""
    pieces, lengths = _pieces_needed(space, path), np.diff(lengths_along(path))
    for _ in range((steps or 0) - pieces.sum()):
        pieces[(lengths / pieces).argmax()] += 1
    return _cut(path, pieces)


def _cut(path: Floats, pieces: Any) -> Floats:
    lines = np.repeat(np.arange(len(pieces)), pieces)
    shares = (np.arange(len(lines)) - (pieces.cumsum() - pieces)[lines]) / pieces[lines]
    return np.vstack([path[lines] + shares[:, None] * (path[lines + 1] - path[lines]), path[-1]])


def _pieces_needed(space: FreeSpace, path: Floats) -> Any:
    """For each line. Limits that no number of pieces satisfies are left to the optimiser."""
    system = space.model.problem.system
    checkers = [each for each in space.model.motion_checkers if TIME not in each.inputs]
    turns = abs(np.diff(path, axis=0))[:, [name in system.layout.continuous for name in system.states]]
    fewest = (turns.max(axis=1, initial=0) / 3).astype(int) + 1  # each less than half a turn, so the way round is plain
    pieces = fewest.copy()
    while checkers:
        rows, lines = _cut(path, pieces), np.repeat(np.arange(len(pieces)), pieces)
        tables = [system.table(each.program, rows, rows[1:, :0]) for each in checkers]
        refused = [~space.allows_each(table, each) for table, each in zip(tables, checkers, strict=True)]
        short = np.any(refused, axis=0)[: len(lines)]
        if not short.any():
            break
        pieces += np.bincount(lines[short], minlength=len(pieces)).clip(max=1) * (1 + pieces // 16)
        if pieces.max() > MOST_PIECES:
            return fewest
    return pieces
