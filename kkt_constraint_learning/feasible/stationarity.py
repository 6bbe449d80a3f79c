"""The examiner for demonstrations whose rows are an optimiser's steps."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.budget import Budget
from ..base.errors import SolverFailure
from ..evidence.collection import Evidence
from ..evidence.linearised import Linearised
from ..evidence.motions import Motion
from .allowances import balance_of
from .balance_program import Balanced, BalanceProgram
from .candidates import Candidate, Contacts, Direction
from .descent import prove_descent
from .examiner import Examiner

_DIRECTIONS_A_MOTION = 3


class Stationarity(Examiner):
    def __init__(self, evidence: Evidence, budget: Budget) -> None:
        super().__init__(evidence, budget)
        self._balances = {
            motion: balance_of(evidence, motion, motion.form, self.weights)
            for motion in evidence.motions
            if isinstance(motion.form, Linearised)
        }
        self._programs: dict[tuple[tuple[Motion, ...], int], BalanceProgram] = {}

    def new_program(self, motions: tuple[Motion, ...], piece: int) -> BalanceProgram:
        return BalanceProgram(self.problem, {m: self._balances[m] for m in motions}, self.weights, piece)

    def _examine(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> list[Direction]:
        motions = tuple(contacts)
        together = not self.weights.known and len(motions) > 1  # they share the weights
        if together and (recalled := self._recall(motions, contacts, candidate.piece)):
            candidate.support, candidate.weights = recalled
            return []
        directions = [d for motion in motions for d in self._balance((motion,), contacts, candidate, widening)]
        return directions or (self._balance(motions, contacts, candidate, widening) if together else [])

    def _balance(
        self, motions: tuple[Motion, ...], contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float
    ) -> list[Direction]:
        found = self._recall(motions, contacts, candidate.piece)
        if found is None:
            self.budget.check()
            key = (motions, candidate.piece)
            program = self._programs[key] = self._programs.get(key) or self.new_program(*key)
            program.touch(contacts, candidate, widening)
            outcome = program.solve({})
            if isinstance(outcome, Direction):
                return self._several(program, motions[0], outcome) if len(motions) == 1 else [outcome]
            found = outcome.support, outcome.weights
            self._remember(motions, candidate.piece, *found)
        candidate.support, candidate.weights = candidate.support | found[0], found[1]
        return []

    def _several(self, program: BalanceProgram, motion: Motion, first: Direction) -> list[Direction]:
        """Directions on separate runs of rows, each short: the fewer contacts could block one, the more it says."""
        rows, allowed = motion.variables.rows, np.ones(len(motion.variables), bool)
        directions: list[Direction] = []
        found: Direction | None = first
        while found:
            low, high = _span(found, motion)
            trim = (high - low + 1) // 2
            while trim > max((high - low) // 6, 0):
                windows = ((low + trim, high), (low, high - trim))
                tries = (self._try(program, motion, allowed & (rows >= a) & (rows <= b)) for a, b in windows)
                found = next(filter(None, tries), found)
                shorter = _span(found, motion)
                trim = trim // 2 if shorter == (low, high) else min(trim, (shorter[1] - shorter[0] + 1) // 2)
                low, high = shorter
            directions.append(found)
            allowed &= (rows < low) | (rows > high)
            found = self._try(program, motion, allowed) if len(directions) < _DIRECTIONS_A_MOTION else None
        return directions

    def _try(self, program: BalanceProgram, motion: Motion, movable: Bools) -> Direction | None:
        try:
            outcome = program.solve({motion: movable})
        except SolverFailure:
            return None
        return None if isinstance(outcome, Balanced) else outcome

    def restore(self, stored: Mapping[str, Any], motions: Mapping[int, Motion]) -> Direction | None:
        changes: dict[Motion, Floats] = {}
        for index, moved, values in stored["moves"]:
            changes[motions[index]] = np.zeros(len(motions[index].variables))
            changes[motions[index]][moved] = values
        return prove_descent(changes, self._balances, self.weights, stored["piece"], np.array(stored["prices"]))


def _span(direction: Direction, motion: Motion) -> tuple[int, int]:
    rows = motion.variables.rows[direction.moves[motion][0] != 0]
    return int(rows.min()), int(rows.max())
