"""Learns with the incremental SAT solver, and with OR-Tools' CP-SAT on the same clauses in its place."""

import argparse
import logging
import os
import time
from collections.abc import Sequence
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from ortools.sat.python import cp_model

from kkt_constraint_learning import Problem, learn, load_problem
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.experiments.scenes.arm import bartender
from kkt_constraint_learning.experiments.scenes.plane import two_boxes


class CpSat:
    """The interface of feasible.sat.Sat. Unlike that, it does not have a second solver confirm its proofs."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._model, self._variables = budget, cp_model.CpModel(), list[cp_model.IntVar]()
        self.core: list[int] = []

    def variable(self) -> int:
        self._variables.append(self._model.new_bool_var(""))
        return len(self._variables)

    def _literals(self, numbers: Sequence[int]) -> list:
        return [self._variables[number - 1] if number > 0 else ~self._variables[-number - 1] for number in numbers]

    def add(self, clause: Sequence[int]) -> None:
        self._model.add_bool_or(self._literals(clause))

    def solve(self, assumptions: Sequence[int], conflicts: int | None = None) -> np.ndarray | None:
        self._budget.check()
        self._model.clear_assumptions()
        self._model.add_assumptions(self._literals(assumptions))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.cp_model_presolve = 1, False
        solver.parameters.cp_model_probing_level = solver.parameters.linearization_level = 0
        solver.parameters.symmetry_level = 0
        if solver.solve(self._model) == cp_model.INFEASIBLE:
            self.core = list(assumptions)
            return None
        found = np.array(list(solver.response_proto.solution), dtype=bool)
        return np.concatenate([[False], found, ~found[::-1]])


def seconds(problem: Problem) -> str:
    start = time.perf_counter()
    complete = learn(problem, time_limit=60).findings.complete
    return f"{time.perf_counter() - start:.2f} s" if complete else "over 60 s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=Path)
    logging.disable(logging.WARNING)
    given = {path.parent.name: load_problem(path) for path in parser.parse_args().problems}
    learn(two_boxes().problem)  # so that imports count against neither
    print("| problem | Glucose, confirmed by MiniSat | CP-SAT |\n|---|---|---|")
    for name, problem in (given or {scene.name: scene.problem for scene in (two_boxes(), bartender())}).items():
        ours = seconds(problem)
        with patch("kkt_constraint_learning.feasible.formula.Sat", CpSat):
            print(f"| {name} | {ours} | {seconds(problem)} |", flush=True)


if __name__ == "__main__":
    main()
