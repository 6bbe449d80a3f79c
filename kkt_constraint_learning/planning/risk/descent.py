"""A short path of least risk: gradient descent from first guesses that the takes suggest.

A path's score is log(e) + e / SERIOUS + DETOUR_PRICE * (its length over the straight line's)**5. Its exposure e is
NEGLIGIBLE plus the integral along it of about the root of the smooth cost. Without the root, a risky start or goal
would hide all that can be gained between them. The fifth power makes a short detour nearly free, and a long one dear.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...budget import Budget
from ...model._kernel import descend_rows
from ..free_space import FreeSpace
from .cost import cost_of


class Round(NamedTuple):
    paths: int  # the best so many of the round before
    row_gap: float  # radians between the rows of a straight path
    steps: int
    first_step: float  # radians that the row which moves most is moved


# These were chosen on other cells than the benchmark's. Many short descents find the right way round more often
# than a few long ones.
NEGLIGIBLE = 3e-4  # a cost below which a longer way gains little
SERIOUS = 3e-3  # halving an exposure above this is worth a much longer way
DETOUR_PRICE = 0.025  # keeps the median length under 1.5 in nearly every such cell
BEST_WAY = (Round(32, 0.25, 0, 0), Round(12, 0.16, 6, 0.15), Round(4, 0.12, 8, 0.08), Round(1, 0.07, 20, 0.04))
ONE_WAY = (Round(4, 0.25, 0, 0), Round(1, 0.16, 15, 0.15), Round(1, 0.07, 30, 0.04))  # differs from run to run
FEWEST_ROWS, MOST_ROWS = 8, 100


def least_risk(
    space: FreeSpace, random: np.random.Generator, budget: Budget, rounds: tuple[Round, ...] = BEST_WAY
) -> Floats | None:
    """A path whose every line `space` allows, or None if time runs out. The risk is lowered, not bounded."""
    if (space.start == space.goal).all():
        return space.bridged(space.ends)
    guesses = _descend(space, _guesses(space, random, rounds[0].paths), rounds[:1], budget)
    if (path := space.bridged(_descend(space, guesses, rounds[1:], budget)[0])) is not None:
        return path
    # A box or the robot itself is in the way, which the cost knows nothing of. Start from allowed paths, and take
    # only steps that stay allowed.
    allowed = [path for guess in guesses if (path := space.bridged(guess)) is not None]
    if not allowed and (path := space.route(random, budget)) is not None:
        allowed = [path]
    descended = _descend(space, allowed, rounds[1:], budget, strict=True)
    return next((path for each in (*descended, *allowed) if (path := space.bridged(each)) is not None), None)


def _guesses(space: FreeSpace, random: np.random.Generator, count: int) -> list[Floats]:
    """The straight line, and the line bent sideways toward states of the takes, where the robot is known to be free."""
    shares, change = np.linspace(0, 1, FEWEST_ROWS), space.goal - space.start
    shown = space.shown if len(space.shown) else space.ends
    aside = shown[random.integers(len(shown), size=count)] - space.ends.mean(axis=0)
    aside -= np.outer(aside @ change, change) / (change @ change)
    aside *= np.append(0, random.uniform(0.3, 1, count - 1))[:, None]
    bend = (4 * shares * (1 - shares)) ** 0.7
    paths = space.start + np.outer(shares, change) + bend[:, None] * aside[:, None]
    paths[:, -1] = space.goal
    return list(paths)


def _descend(
    space: FreeSpace, paths: list[Floats], rounds: tuple[Round, ...], budget: Budget, strict: bool = False
) -> list[Floats]:
    """The paths that the last round leaves, best first."""
    cost, straight = cost_of(space.model), float(np.linalg.norm(space.goal - space.start))
    for count, row_gap, steps, first_step in rounds:
        rows = min(max(int(straight / row_gap) + 2, FEWEST_ROWS), MOST_ROWS)
        how = (
            cost.unavoidable,
            NEGLIGIBLE,
            SERIOUS,
            DETOUR_PRICE,
            min(first_step, straight / 4),
            rows,
            steps,
            strict,
        )
        found = [
            descend_rows(space.query, each.tobytes(), cost.field, how, budget.remaining()) for each in paths[:count]
        ]
        paths = [np.frombuffer(data).reshape(rows, -1) for _, data in sorted(found)]
    return paths
