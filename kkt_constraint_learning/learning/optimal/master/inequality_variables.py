"""An inequality's parameters in the formula.

A contact is linear in them, and so is "its normal opposes this direction". A clause states both, so it holds for
every choice of parameters, although the direction was found for one.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ....arrays import Bools, Floats
from ....problem.constraints.inequalities import Inequality
from ...evidence.collection import Evidence
from ...evidence.known import Normals
from ...evidence.motions import Sites
from ..candidates import Candidate, Direction, Preference
from .formula import Formula
from .linear_part import LinearPart

_WORTH_REFINING = 0.15  # of the allowances: after a smaller gain, bounding again would change little


class InequalityVariables:
    def __init__(self, formula: Formula, evidence: Evidence, constraint: Inequality) -> None:
        self._formula, self._evidence, self.constraint, self.name = formula, evidence, constraint, constraint.name
        self._width = 1 + len(constraint.parameters)
        self._contacts: dict[int, int] = {}
        self._live: set[int] = set()
        self._retired_at = constraint.bounds
        self.sizes = np.append(1, abs(constraint.bounds).max(axis=0))
        self.part = LinearPart(formula, constraint.bounds.copy(), self._rows(evidence.shown[self.name], 1))
        self.part.require(constraint.prior, {name: column for column, name in enumerate(constraint.parameters)})
        self._touch = self._rows(evidence.touch[self.name], -1)

    def meet(self, evidence: Evidence) -> None:
        """Later evidence must only add motions at the end, so that sites keep their numbers."""
        self._evidence, self._touch = evidence, self._rows(evidence.touch[self.name], -1)
        self.part.set_always(self._rows(evidence.shown[self.name], 1))

    def _rows(self, sites: Sites, sign: int) -> Floats:
        """For each site and margin, the row that says the margin may be >= 0 (or, with sign -1, <= 0)."""
        rows = sign * sites.features.reshape(-1, self._width)
        error = abs(sites.reach - sites.features[:, None]).max(axis=1, initial=0).reshape(-1, self._width)
        rows[:, 0] += np.maximum((error + 1e-9 * abs(rows)) @ self.sizes, self._evidence.problem.contact_tolerance)
        return rows

    def refine(self) -> bool:
        """Use the proved bounds: smaller parameters magnify errors less. True if that helped much."""
        before = self._touch[:, 0] + self._evidence.touch[self.name].features.reshape(-1, self._width)[:, 0]
        self.sizes = np.append(1, abs(self.part.bounds).max(axis=0))
        touch = self._rows(self._evidence.touch[self.name], -1)
        gain, self._touch = self._touch[:, 0] - touch[:, 0], touch
        self.part.set_always(self._rows(self._evidence.shown[self.name], 1))
        self.part.conditions |= {literal: touch[contact][None] for contact, literal in self._contacts.items()}
        return bool(gain.sum() > _WORTH_REFINING * before.sum())

    def _retire(self) -> None:
        """Switch off the conditions that newly proved bounds rule out, sparing a linear program for each."""
        if not np.array_equal(self._retired_at, self.part.bounds):
            self._retired_at, live = self.part.bounds.copy(), list(self._live)
            rows = np.reshape([self.part.conditions[literal][0] for literal in live], (-1, self._width))
            for literal in compress(live, ~self._attainable(rows)):
                self._formula.sat.add([-literal])
                self._live.remove(literal)

    def _condition(self, row: Floats) -> int:
        literal = self.part.condition(row[None])
        self._live.add(literal)
        return literal

    def _attainable(self, rows: Floats) -> Bools:
        return np.asarray(rows[:, 0] + (rows[:, 1:] * self.part.bounds[:, None]).max(axis=0).sum(axis=1) >= 0)

    def possible_contacts(self) -> Bools:
        """(sites, margins): false where the proved bounds rule a contact out."""
        return self._attainable(self._touch).reshape(-1, len(self.constraint.slack))

    def blocking(self, direction: Direction) -> list[int]:
        """The one literal that some contact blocks the direction."""
        ways = []
        for motion in direction.moves:
            sensed = motion.features[self.name]
            first = self._evidence.sites_of(self.name, motion).start * len(self.constraint.slack)
            pushes = direction.pushes(motion, Normals(sensed.jacobian, sensed.spread))
            change, doubt = (part.reshape(-1, self._width) for part in pushes)
            opposes = -change
            opposes[:, 0] += doubt @ self.sizes - direction.sliding
            possible = self._attainable(opposes) & self._attainable(self._touch[first : first + len(opposes)])
            for index in np.flatnonzero(possible).tolist():
                if first + index not in self._contacts:
                    self._contacts[first + index] = self._condition(self._touch[first + index])
                row = opposes[index] / abs(opposes[index]).max()
                ways.append(self._formula.all_of([self._contacts[first + index], self._condition(row)]))
        return [self._formula.any_of(ways)]

    def choose(self, solution: Bools, leaves: Sequence[int], preference: Preference, candidate: Candidate) -> bool:
        """Put parameters that agree with the solution in the candidate, or add a clause against it and return False."""
        self._retire()
        values = self.part.solve(leaves, preference.objective if preference.constraint == self.name else None)
        if values is None:
            return False
        candidate.parameters[self.name] = candidate.linear[self.name] = values
        self.readmit(candidate)
        return True

    def readmit(self, candidate: Candidate) -> bool:
        """Whether a candidate leaves the demonstrations safe; updates its contacts."""
        values = np.append(1, candidate.parameters[self.name])
        rounding = 3e-8 * abs(self._touch[:, 1:]) @ (self.part.bounds[1] - self.part.bounds[0]) + 1e-12
        candidate.touching[self.name] = (self._touch @ values >= -rounding).reshape(-1, len(self.constraint.slack))
        candidate.sizes[self.name] = self.sizes
        return bool((self.part.always @ values >= -1e-9).all())
