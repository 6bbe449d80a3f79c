"""Shortening a path, and laying rows along it."""

from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..budget import Budget
from ..model.checker import Checker
from ..problem.system import TIME
from .free_space import FreeSpace

SHORTCUTS = 150
MOST_PIECES = 10_000  # of one straight line, to keep a step limit


def lengths_along(path: Floats) -> Floats:
    return np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())


def points_at(path: Floats, shares: Floats, along: Floats | None = None) -> Floats:
    """At these shares of its length, or of `along`."""
    along = lengths_along(path) if along is None else along
    return np.column_stack([np.interp(shares * along[-1], along, column) for column in path.T])


def shorten(space: FreeSpace, path: Floats, random: np.random.Generator, budget: Budget) -> Floats:
    """Joins random pairs of points on the path wherever that is proved and shorter."""
    path = _without_detours(space, path)
    for attempt in range(SHORTCUTS):
        if len(path) == 2 or not budget.remaining():
            break
        along = lengths_along(path)
        # Long cuts first; later ones are short, and tighten the corners.
        reach = 0.5 if attempt < SHORTCUTS // 3 else 0.2
        shares = np.clip(random.uniform() + np.array([-1, 1]) * random.uniform(0, reach, 2), 0, 1 - 1e-12)
        before, after = np.searchsorted(along, shares * along[-1], side="right") - 1
        first, last = points_at(path, shares, along)
        old = (shares[1] - shares[0]) * along[-1] - 1e-4 * along[-1]
        rows = space.bridge(first, last) if np.linalg.norm(last - first) < old else None
        if rows and lengths_along(np.array([first, *rows]))[-1] < old:
            path = np.array([*path[: before + 1], first, *rows, *path[after + 1 :]])
    return _without_detours(space, path)


def _without_detours(space: FreeSpace, path: Floats) -> Floats:
    kept = [0]
    for row in range(1, len(path) - 1):
        if not space.allows_line(path[kept[-1]], path[row + 1]):
            kept.append(row)
    return path[[*kept, -1]]


def with_rows(space: FreeSpace, path: Floats, steps: int | None) -> Floats:
    """The same lines, cut finely enough for the limits on steps, and then into `steps` if that is more."""
    pieces = np.array([_pieces_needed(space, *line) for line in pairwise(path)])
    lengths = np.diff(lengths_along(path))
    for _ in range((steps or 0) - pieces.sum()):
        pieces[(lengths / pieces).argmax()] += 1
    lines = zip(path, path[1:], pieces, strict=False)
    return np.vstack([*(np.linspace(start, end, count, endpoint=False) for start, end, count in lines), path[-1]])


def _pieces_needed(space: FreeSpace, start: Floats, end: Floats) -> int:
    system = space.model.problem.system
    rules = [rule for rule in space.model.motion_rules if TIME not in rule.program.inputs]
    checkers = [Checker(rule.program.inputs, [rule]) for rule in rules]
    turns = abs(end - start)[[name in system.layout.continuous for name in system.states]]
    fewest = count = int(turns.max(initial=0) / 3) + 1  # each less than half a turn, so the way round is plain
    while count <= MOST_PIECES:
        rows = np.linspace(start, end, count + 1)
        tables = (system.table(rule.program, rows, rows[1:, :0]) for rule in rules)
        if all(space.allows_each(table, checker).all() for table, checker in zip(tables, checkers, strict=True)):
            return count
        count += 1 + count // 16
    return fewest
