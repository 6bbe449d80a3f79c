"""Decides whether a candidate explains the demonstrations, and if not, finds the directions that show it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....arrays import Floats
from ....budget import Budget
from ....problem.constraints.boxes import Boxes
from ...evidence.collection import Evidence
from ...evidence.motions import Motion
from ..candidates import Balanced, Candidate, Contacts, Direction
from .descent import Weights

# An inequality's normal moves with its parameters. A direction that also beats every normal tilted by this share
# rules out a neighbourhood of the candidate, so the search converges.
_WIDENINGS = (0.1, 0.01, 0.001)
_REMEMBERED = 64  # balances of one motion; each candidate is compared with them all


class Subproblem(ABC):
    """Outlives a search: its programs stay warm, and it remembers which contacts were enough for each motion."""

    def __init__(self, evidence: Evidence, budget: Budget) -> None:
        self.problem, self.budget, self.weights = evidence.problem, budget, Weights(evidence.problem)
        self._enough: dict[tuple[Motion, int], list[Balanced]] = {}

    @abstractmethod
    def meet(self, evidence: Evidence) -> None:
        """Prepare for the motions that are new."""

    def check(self, evidence: Evidence, candidate: Candidate) -> list[Direction]:
        """Directions that none of the candidate's contacts blocks. If there are none, fills in its support."""
        contacts = {
            motion: {
                name: np.flatnonzero(mask[evidence.sites_of(name, motion)]) for name, mask in candidate.touching.items()
            }
            for motion in evidence.motions
        }
        tilting = any(mask.any() for name, mask in candidate.touching.items() if self._tilts(name))
        directions = self._check(contacts, candidate, _WIDENINGS[-1])
        for widening in _WIDENINGS[:-1] if directions and tilting else ():
            if stronger := self._check(contacts, candidate, widening):
                directions = stronger
                break
        if directions:
            candidate.weights = None
        return directions

    @abstractmethod
    def _check(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> list[Direction]: ...

    @abstractmethod
    def restore(self, stored: Mapping[str, Any], motions: Mapping[int, Motion]) -> Direction | None:
        """A stored direction, proved again for these motions (keyed by their old indices), or None."""

    def _tilts(self, name: str) -> bool:
        return not isinstance(self.problem.unknown[name], Boxes)

    def _recall(self, motion: Motion, contacts: Contacts, piece: int, weights: Floats | None = None) -> Balanced | None:
        """An earlier balance of the motion that needs only some of these contacts (and has these weights)."""
        known = self._enough.get((motion, piece), [])
        have = {name: set(found.tolist()) for name, found in contacts.items()} if known else {}
        for earlier in reversed(known):
            if all(have[name].issuperset(used.tolist()) for name, used in earlier.support.items()) and (
                weights is None or np.array_equal(weights, earlier.weights)
            ):
                return earlier
        return None

    def _remember(self, motion: Motion, piece: int, balanced: Balanced) -> Balanced:
        if not any(len(used) and self._tilts(name) for name, used in balanced.support.items()):
            self._enough[motion, piece] = [*self._enough.get((motion, piece), []), balanced][-_REMEMBERED:]
        return balanced
