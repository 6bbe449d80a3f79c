"""An incremental SAT solver. "Unsatisfiable" is a safety claim, so a second solver must agree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pysat.solvers import Glucose4, Minisat22

from ....arrays import Bools
from ....budget import Budget
from ....errors import SolverFailure

_SLICE = 2000  # conflicts between looks at the clock


class Undecided(Exception):
    """A search used up its effort."""


class Sat:
    """Variables count from 1, which the caller asserts. A negative literal is a negation."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._solver: Any = Glucose4()
        self._auditor: Any = Minisat22()
        self._unaudited: list[Sequence[int]] = []
        self.count = 0
        self.core: list[int] = []  # assumptions that were enough for the last "unsatisfiable"

    def variable(self) -> int:
        self.count += 1
        return self.count

    def add(self, clause: Sequence[int]) -> None:
        self._solver.add_clause(clause)
        self._unaudited.append(clause)

    def solve(self, assumptions: Sequence[int], conflicts: int | None = None) -> Bools | None:
        """Each literal's value, indexed by the literal itself; None if there is no solution."""
        if self._run(self._solver, assumptions, conflicts):
            found = np.array((self._solver.get_model() or [])[: self.count], dtype=np.int64) > 0
            if not found[:1].any():  # variable 1 is the constant "true"
                raise SolverFailure("the SAT solver gave no valid solution")
            found = np.concatenate([found, np.zeros(self.count - len(found), bool)])
            return np.concatenate([[False], found, ~found[::-1]])
        self.core = list(set(self._solver.get_core() or ()) & set(assumptions))
        self._auditor.append_formula(self._unaudited)
        self._unaudited = []
        if self._run(self._auditor, self.core or assumptions, conflicts and 4 * conflicts):
            raise SolverFailure("two SAT solvers disagree")
        return None

    def _run(self, solver: Any, assumptions: Sequence[int], conflicts: int | None) -> bool:
        spent = 0
        while conflicts is None or spent < conflicts:
            self._budget.check()
            solver.conf_budget(min(_SLICE, conflicts or _SLICE))
            # expect_interrupt releases the GIL and leaves Python's own handling of Ctrl-C in place.
            answer = solver.solve_limited(assumptions, expect_interrupt=True)
            if answer is not None:
                return bool(answer)
            spent += _SLICE
        raise Undecided
