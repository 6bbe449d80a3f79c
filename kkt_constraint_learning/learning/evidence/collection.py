"""All motions together. A site is numbered across them, and a contact is a site and a face."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Ints
from ...problem.definition import Problem
from .motions import Motion, Sites


class Evidence:
    """`safe_only` are motions that must be safe but need no explanation."""

    def __init__(self, problem: Problem, motions: Sequence[Motion], safe_only: Sequence[Motion] = ()) -> None:
        self.problem, self.motions = problem, tuple(motions)
        self.shown = {name: Sites.joined([m.shown[name] for m in (*motions, *safe_only)]) for name in problem.unknown}
        self.touch = {name: Sites.joined([m.touch[name] for m in motions]) for name in problem.unknown}
        self._starts: dict[str, Ints] = {
            name: np.cumsum([0, *(len(m.touch[name].rows) for m in motions)]) for name in problem.unknown
        }
        self._positions = {motion: position for position, motion in enumerate(motions)}

    def sites_of(self, name: str, motion: Motion) -> slice:
        position = self._positions[motion]
        return slice(int(self._starts[name][position]), int(self._starts[name][position + 1]))
