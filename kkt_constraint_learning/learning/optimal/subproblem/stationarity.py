"""The subproblem for demonstrations whose rows are an optimiser's steps."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....budget import Budget
from ....errors import SolverFailure
from ...evidence.collection import Evidence
from ...evidence.linearised import Linearised
from ...evidence.motions import Motion
from ..candidates import Balanced, Candidate, Contacts, Direction, contact_normals, face_count
from .allowances import balance_of
from .balance_program import BalanceProgram, Unbalanced
from .descent import Balance, prove_descent
from .interface import Subproblem
from .shared_weights import Cut, max_margin

_DIRECTIONS_A_MOTION = 3  # for each candidate; more make clauses that the next proposal would not have needed
_MOST_CUTTING_ROUNDS = 200  # far above the usual few; beyond it the check has failed
_LEAST_FOR_THREADS = 250  # variables; below this Python's own share dominates
_CUTS_A_MOTION = 40  # the latest are kept for the next candidate; checking older ones costs more than it saves
_CLEARLY_BROKEN = 0.05  # of the tolerance: less might be rounding, and would not survive `prove_descent`
_FINEST_TRIM = 6  # a direction is not trimmed by less than this fraction of its rows, since each try is a solve

Result = TypeVar("Result")


def in_parallel(work: Callable[[Motion], Result], motions: Sequence[Motion]) -> list[Result]:
    """Each motion has its own program, so the results do not depend on the threads' timing."""
    if len(motions) < 2 or len(motions[0].variables) < _LEAST_FOR_THREADS:
        return [work(motion) for motion in motions]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, motions))


class Stationarity(Subproblem):
    def __init__(self, evidence: Evidence, budget: Budget) -> None:
        super().__init__(evidence, budget)
        self.balances: dict[Motion, Balance] = {}
        self._programs: dict[tuple[Motion, int], BalanceProgram] = {}
        self._cuts: list[Cut] = []
        self._spans: list[int] = []  # how many steps each trimmed direction took
        self._agreed: dict[int, Floats] = {}  # for each piece of the prior, the weights that last balanced all
        self.meet(evidence)

    def meet(self, evidence: Evidence) -> None:
        for motion in evidence.motions:
            self.budget.check()
            if motion not in self.balances and isinstance(motion.form, Linearised):
                self.balances[motion] = balance_of(evidence, motion, motion.form, self.weights)

    def program(self, motion: Motion, contacts: Contacts, candidate: Candidate, widening: float) -> BalanceProgram:
        self.budget.check()
        key = (motion, candidate.piece)
        if key not in self._programs:
            self._programs[key] = BalanceProgram(self.problem, motion, self.balances[motion], self.weights, key[1])
        self._programs[key].touch(contacts, candidate, widening)
        return self._programs[key]

    def _check(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> list[Direction]:
        """Each motion alone, with any weights; then all together, since they share them."""
        piece, agreed = candidate.piece, self._agreed.get(candidate.piece)

        if directions := self._near_lost_contacts(contacts, candidate, widening):
            return directions

        def alone(motion: Motion) -> Balanced | list[Direction]:
            program = self.program(motion, contacts[motion], candidate, widening)
            outcome = program.solve(weights=agreed)
            if agreed is not None and isinstance(outcome, Unbalanced):
                outcome = program.solve()
            if isinstance(outcome, Unbalanced):
                return self._several(program, motion, piece, outcome)
            return self._remember(motion, piece, outcome)

        outcomes = self._unless_recalled(alone, contacts, piece, None)
        balanced = {motion: outcome for motion, outcome in outcomes.items() if isinstance(outcome, Balanced)}
        if len(balanced) < len(outcomes):
            return [direction for outcome in outcomes.values() if isinstance(outcome, list) for direction in outcome]
        if self.weights.known or len(contacts) == 1:
            candidate.support = {motion: outcome.support for motion, outcome in balanced.items()}
            candidate.weights = next(iter(balanced.values())).weights
            return []
        return self._together(contacts, candidate, widening, next(iter(balanced.values())).weights)

    def _near_lost_contacts(
        self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float
    ) -> list[Direction]:
        """A shortcut. Where a contact that used to push is gone, a few rows round it usually give a direction."""
        piece = candidate.piece
        if not self._spans:
            return []
        span = int(np.median(self._spans))

        def near(motion: Motion) -> list[Direction]:
            lost, last = self._lost_rows(motion, contacts[motion], piece), len(motion.rows) - 1
            if not len(lost) or last < 2 * span:
                return []
            program, rows = self.program(motion, contacts[motion], candidate, widening), motion.variables.rows
            starts = np.clip(lost[[len(lost) // 2, 0, -1]] - span // 2, 0, last - span)
            windows = ((rows >= start) & (rows <= start + span) for start in dict.fromkeys(starts.tolist()))
            found = next(filter(None, (self._within(program, motion, piece, each) for each in windows)), None)
            return [found] if found else []

        doubtful = [motion for motion, touched in contacts.items() if not self._recall(motion, touched, piece)]
        return [direction for found in in_parallel(near, doubtful) for direction in found]

    def _lost_rows(self, motion: Motion, contacts: Contacts, piece: int) -> Ints:
        """The rows at which the motion's last balance had a contact that is not among these."""
        rows = [np.zeros(0, np.int64)]
        for earlier in self._enough.get((motion, piece), [])[-1:]:
            for name, used in earlier.support.items():
                constraint = self.problem.unknown[name]
                rows.append(np.setdiff1d(used, contacts[name]) // face_count(constraint) // constraint.space.points)
        return np.unique(np.concatenate(rows))

    def _within(self, program: BalanceProgram, motion: Motion, piece: int, movable: Bools) -> Direction | None:
        self.budget.check()
        with suppress(SolverFailure):
            if isinstance(outcome := program.solve(movable), Unbalanced):
                return self._proved({motion: outcome.change}, piece, outcome.prices)
        return None

    def _together(
        self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float, first: Floats
    ) -> list[Direction]:
        piece = candidate.piece
        weights, cuts = self._agreed.get(piece, first), None

        def at_weights(motion: Motion) -> Balanced | Unbalanced:
            outcome = self.program(motion, contacts[motion], candidate, widening).solve(weights=weights)
            return self._remember(motion, piece, outcome) if isinstance(outcome, Balanced) else outcome

        for _ in range(_MOST_CUTTING_ROUNDS):
            outcomes = self._unless_recalled(at_weights, contacts, piece, weights)
            new = [self.cut(motion, each.change) for motion, each in outcomes.items() if isinstance(each, Unbalanced)]
            if not new:
                candidate.support = {m: each.support for m, each in outcomes.items() if isinstance(each, Balanced)}
                candidate.weights = self._agreed[piece] = weights
                return []
            cuts = [*(self._unblocked(contacts, candidate, widening) if cuts is None else cuts), *new]
            self._cuts = [*self._cuts, *new][-_CUTS_A_MOTION * len(contacts) :]
            best = max_margin(cuts, self.weights, piece)
            if best.margin < -_CLEARLY_BROKEN * self.problem.stationarity_tolerance:
                return [self._proved(best.changes, piece, best.prices)]
            weights = best.weights
        raise SolverFailure("the search for shared weights does not settle")

    def _unless_recalled(
        self, work: Callable[[Motion], Result], contacts: Mapping[Motion, Contacts], piece: int, weights: Floats | None
    ) -> dict[Motion, Balanced | Result]:
        recalled = {motion: self._recall(motion, touched, piece, weights) for motion, touched in contacts.items()}
        worked = iter(in_parallel(work, [motion for motion, found in recalled.items() if found is None]))
        return {motion: found or next(worked) for motion, found in recalled.items()}

    def cut(self, motion: Motion, change: Floats) -> Cut:
        return Cut(motion, change, self.balances[motion].worst_case(change, self.weights))

    def _unblocked(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> list[Cut]:
        """The earlier cuts that still hold with these contacts."""
        kept = []
        for motion, touched in contacts.items():
            cuts = [cut for cut in self._cuts if cut.motion is motion]
            changes = np.reshape([cut.change for cut in cuts], (len(cuts), len(motion.variables))).T
            free = np.ones(len(cuts), bool)
            for name, found in touched.items():
                if cuts and len(found):
                    normals = contact_normals(motion, self.problem.unknown[name], found, candidate, widening)
                    free &= (normals.matrix @ changes - normals.spread @ abs(changes) >= -1e-9).all(axis=0)
            kept += [cut for cut, holds in zip(cuts, free, strict=True) if holds]
        return kept

    def _proved(self, changes: Mapping[Motion, Floats], piece: int, prices: Floats) -> Direction:
        direction = prove_descent(changes, self.balances, self.weights, piece, prices)
        if direction is None:
            raise SolverFailure("a descent direction does not survive checking")
        return direction

    def _several(self, program: BalanceProgram, motion: Motion, piece: int, first: Unbalanced) -> list[Direction]:
        """Directions on separate runs of rows, each short: the fewer contacts could block one, the more it says."""
        rows, allowed = motion.variables.rows, np.ones(len(motion.variables), bool)

        within = partial(self._within, program, motion, piece)
        # Once anything has explained the motion, most of its directions are known and one more usually does.
        most = 1 if (motion, piece) in self._enough else _DIRECTIONS_A_MOTION
        directions: list[Direction] = []
        found: Direction | None = self._proved({motion: first.change}, piece, first.prices)
        while found:
            low, high = _span(found, motion)
            trim = (high - low + 1) // 2
            while trim > (high - low) // _FINEST_TRIM:
                windows = ((low + trim, high), (low, high - trim))
                found = next(filter(None, (within(allowed & (rows >= a) & (rows <= b)) for a, b in windows)), found)
                shorter = _span(found, motion)
                trim = trim // 2 if shorter == (low, high) else min(trim, (shorter[1] - shorter[0] + 1) // 2)
                low, high = shorter
            directions.append(found)
            self._spans.append(high - low)
            allowed &= (rows < low) | (rows > high)
            found = within(allowed) if len(directions) < most else None
        return directions

    def restore(self, stored: Mapping[str, Any], motions: Mapping[int, Motion]) -> Direction | None:
        changes: dict[Motion, Floats] = {}
        for index, moved, values in stored["moves"]:
            changes[motions[index]] = np.zeros(len(motions[index].variables))
            changes[motions[index]][moved] = values
        direction = prove_descent(changes, self.balances, self.weights, stored["piece"], np.array(stored["prices"]))
        if direction and len(direction.moves) == 1:
            low, high = _span(direction, *direction.moves)
            self._spans.append(high - low)
        return direction

    def restore_balance(self, motion: Motion, balanced: Balanced) -> None:
        """Take it as known that these contacts explain the motion, which spares its linear program."""
        if len(self.weights.pieces) == 1:
            self._agreed.setdefault(0, balanced.weights)
            self._remember(motion, 0, balanced)


def _span(direction: Direction, motion: Motion) -> tuple[int, int]:
    rows = motion.variables.rows[direction.moves[motion][0] != 0]
    return int(rows.min()), int(rows.max())
