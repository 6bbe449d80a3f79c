"""Decides whether a candidate explains the demonstrations, and if not, finds the directions that show it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.budget import Budget
from ..evidence.collection import Evidence
from ..evidence.motions import Motion
from ..problem.boxes import Boxes
from .candidates import Candidate, Contacts, Direction
from .descent import Weights

# An inequality's normal moves with its parameters. A direction that also beats every normal tilted by this share
# rules out a neighbourhood of the candidate, so the search converges.
_WIDENINGS = (0.1, 0.01, 0.001)


class Examiner(ABC):
    """Outlives a search: its programs stay warm, and it remembers which contacts were enough for each motion."""

    def __init__(self, evidence: Evidence, budget: Budget) -> None:
        self.problem, self.budget, self.weights = evidence.problem, budget, Weights(evidence.problem)
        self._enough: dict[tuple[Any, int], list[tuple[dict[Motion, Contacts], Floats]]] = {}

    def examine(self, evidence: Evidence, candidate: Candidate) -> list[Direction]:
        """Directions that none of the candidate's contacts blocks. If there are none, fills in its support."""
        contacts = {
            motion: {
                name: np.flatnonzero(mask[evidence.sites_of(name, motion)]) for name, mask in candidate.touching.items()
            }
            for motion in evidence.motions
        }
        tilting = any(mask.any() for name, mask in candidate.touching.items() if self._tilts(name))
        for widening in _WIDENINGS if tilting else _WIDENINGS[-1:]:
            if directions := self._examine(contacts, candidate, widening):
                candidate.weights = None
                return directions
        return []

    @abstractmethod
    def _examine(
        self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float
    ) -> list[Direction]: ...

    @abstractmethod
    def restore(self, stored: Mapping[str, Any], motions: Mapping[int, Motion]) -> Direction | None:
        """A stored direction, proved again for these motions (keyed by their old indices), or None."""

    def _tilts(self, name: str) -> bool:
        return not isinstance(self.problem.unknown[name], Boxes)

    def _recall(
        self, key: Any, contacts: Mapping[Motion, Contacts], piece: int
    ) -> tuple[dict[Motion, Contacts], Floats] | None:
        known = self._enough.get((key, piece), [])
        if not known:
            return None
        have = {(m, name): set(found.tolist()) for m in known[0][0] for name, found in contacts[m].items()}
        for position in reversed(range(len(known))):
            support = known[position][0]
            if all(have[m, name].issuperset(used.tolist()) for m in support for name, used in support[m].items()):
                known.append(known.pop(position))
                return known[-1]
        return None

    def _remember(self, key: Any, piece: int, support: dict[Motion, Contacts], weights: Floats) -> None:
        if not any(len(used) and self._tilts(name) for each in support.values() for name, used in each.items()):
            known = self._enough.setdefault((key, piece), [])
            known[:] = [*known[-63:], (support, weights)]
