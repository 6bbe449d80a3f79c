"""The master problem's solvers. "Unsatisfiable" is a safety claim, so it takes both of them.

CP-SAT solves the master problem. Compiling a model then asks hundreds of small questions that differ in an assumption
or two. CP-SAT would load every clause again for each, so Glucose answers them, and CP-SAT confirms its proofs in
batches.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pysat.solvers import Glucose4

from ....arrays import Bools
from ....budget import Budget
from ....errors import SolverFailure
from . import cp_sat

NAME = f"{cp_sat.NAME}, with Glucose 4"

_CONFLICTS_BETWEEN_CHECKS = 2000  # of the budget; a few hundredths of a second
_PROPAGATIONS_A_BATCH = 2_000_000  # about half a second of Glucose's work, which is little to confirm after a stop


class Undecided(Exception):
    """A search used up its effort."""


class Sat:
    """Variables count from 1, which the caller asserts. A negative literal is a negation."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._glucose: Any = Glucose4()
        self._cp_sat = cp_sat.CpSat()
        self._unsent: list[Sequence[int]] = []  # clauses that CP-SAT does not have yet
        self._claims: list[tuple[int, list[int]]] = []  # (clauses unsent when it was made, impossible assumptions)
        self._open: list[tuple[int, int]] = []  # claims that CP-SAT has: (it is the first false one, it is passed)
        self._confirmed_at = 0
        self._hint: Bools | None = None  # the last solution of the master problem
        self.count = 0
        self.core: list[int] = []  # assumptions that were enough for the last "unsatisfiable"

    def variable(self) -> int:
        self.count += 1
        return self.count

    def add(self, clause: Sequence[int]) -> None:
        self._glucose.add_clause(clause)
        self._unsent.append(clause)

    def solve(self, assumptions: Sequence[int], conflicts: int | None = None) -> Bools | None:
        """Each literal's value, indexed by the literal itself; None if there is no solution.

        With assumptions or a limit on conflicts it is a small question, and None is a proof only after `confirm`.
        """
        found = self._ask(assumptions, conflicts) if assumptions or conflicts else self._solve_master()
        if found is None:
            return None
        if not found[:1].any():  # variable 1 is the constant "true"
            raise SolverFailure("the SAT solver gave no valid solution")
        found = np.concatenate([found, np.zeros(self.count - len(found), bool)])
        return np.concatenate([[False], found, ~found[::-1]])

    def confirm(self, budget: Budget | None = None) -> None:
        """Has CP-SAT prove all that Glucose has claimed so far, in one solve. Raises SolverFailure or OutOfTime.

        It asks for a first claim that is false. A clause may rest on the claims before it, so it binds only later ones.
        """
        if not self._claims and not self._open:
            return
        self._send()
        asked = self.variable()
        self._cp_sat.declare(asked)
        self._cp_sat.add([[-asked, *(false for false, _ in self._open)]])
        self._cp_sat.fix(asked, True)
        try:
            if self._cp_sat.solve(budget or self._budget) is not None:
                raise SolverFailure("CP-SAT and Glucose disagree")
        finally:
            self._cp_sat.fix(asked, False)
        for false, passed in self._open:
            self._cp_sat.fix(false, False)
            self._cp_sat.fix(passed, True)
        self._open, self._confirmed_at = [], self._propagations()

    def _send(self) -> None:
        sent, unless = 0, [-passed for _, passed in self._open[-1:]]
        self._cp_sat.declare(self.count + 2 * len(self._claims))
        for position, core in self._claims:
            false, passed = self.variable(), self.variable()
            self._cp_sat.add(self._unsent[sent:position], unless)
            earlier = [-literal for literal in unless]
            self._cp_sat.add([*([-false, literal] for literal in (*core, *earlier)), [-passed, *(earlier or [1])]])
            self._open.append((false, passed))
            sent, unless = position, [-passed]
        self._cp_sat.add(self._unsent[sent:], unless)
        self._unsent, self._claims = [], []

    def _solve_master(self) -> Bools | None:
        self.confirm()
        self._send()
        found = self._hint = self._cp_sat.solve(self._budget, self._hint)
        self.core = []
        if found is None and self._run_glucose((), None):
            raise SolverFailure("CP-SAT and Glucose disagree")
        return found

    def _ask(self, assumptions: Sequence[int], conflicts: int | None) -> Bools | None:
        if self._run_glucose(assumptions, conflicts):
            return np.array((self._glucose.get_model() or [])[: self.count], dtype=np.int64) > 0
        self.core = list(set(self._glucose.get_core() or ()) & set(assumptions))
        self._claims.append((len(self._unsent), self.core or list(assumptions)))
        if self._propagations() - self._confirmed_at > _PROPAGATIONS_A_BATCH:
            try:
                self.confirm()
            except BaseException:
                self._withdraw_last_claim()  # nobody has used it, and it may be the one that is slow to prove
                raise
        return None

    def _withdraw_last_claim(self) -> None:
        if self._open:
            self._cp_sat.fix(self._open.pop()[0], False)

    def _propagations(self) -> int:
        return int(self._glucose.accum_stats()["propagations"])

    def _run_glucose(self, assumptions: Sequence[int], conflicts: int | None) -> bool:
        spent = 0
        while conflicts is None or spent < conflicts:
            self._budget.check()
            self._budget.repeat_report()
            self._glucose.conf_budget(min(_CONFLICTS_BETWEEN_CHECKS, conflicts or _CONFLICTS_BETWEEN_CHECKS))
            # expect_interrupt releases the GIL and leaves Python's own handling of Ctrl-C in place.
            answer = self._glucose.solve_limited(assumptions, expect_interrupt=True)
            if answer is not None:
                return bool(answer)
            spent += _CONFLICTS_BETWEEN_CHECKS
        raise Undecided
