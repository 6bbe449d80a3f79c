"""Times learning from optimal demonstrations: afresh and with one more, and under each choice of solver."""

import argparse
import copy
import logging
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from kkt_constraint_learning import Problem, learn, load_problem
from kkt_constraint_learning.budget import Budget, OutOfTime
from kkt_constraint_learning.experiments.scenes.arm import bartender
from kkt_constraint_learning.experiments.scenes.plane import two_boxes
from kkt_constraint_learning.experiments.scenes.quadrotor import quadrotor
from kkt_constraint_learning.learning.optimal import search
from kkt_constraint_learning.learning.optimal.decomposition import start_search
from kkt_constraint_learning.learning.optimal.master import cp_sat
from kkt_constraint_learning.learning.optimal.master.formula import Formula
from kkt_constraint_learning.learning.optimal.master.sat import Sat
from kkt_constraint_learning.model.model import model_from_json
from kkt_constraint_learning.problem.definition import build_problem

TABLES = ("learning", "master", "questions")
_solve = cp_sat.CpSat.solve


class IntegerCpSat(cp_sat.CpSat):
    """Each side is an integer, the rank of its value among its thresholds, in place of the clauses that order them."""

    def __init__(self, formula: Formula) -> None:
        super().__init__()
        self._comparisons = formula.comparisons

    def add(self, clauses, unless=()) -> None:
        super().add([clause for clause in clauses if not self._orders(clause)], unless)

    def _orders(self, clause) -> bool:
        if len(clause) != 2 or clause[0] > 0 or not all(abs(each) in self._comparisons for each in clause):
            return False
        (first, higher), (second, lower) = (self._comparisons[abs(each)] for each in clause)
        return first is second and clause[1] > 0 and higher > lower

    def solve(self, budget, hint=None):
        booleans, thresholds = self.model, defaultdict(list)
        for literal, (side, threshold) in self._comparisons.items():
            thresholds[side].append((threshold, literal))
        model = self.model = copy.deepcopy(booleans)  # ranks shift whenever a threshold is added
        for ranked in map(sorted, thresholds.values()):
            side = len(model.variables)
            model.variables.add().domain.extend((0, len(ranked)))
            for rank, (_, literal) in enumerate(ranked, 1):
                for reference, domain in ((literal - 1, (rank, len(ranked))), (-literal, (0, rank - 1))):
                    row = model.constraints.add()
                    row.enforcement_literal.append(reference)
                    row.linear.vars.append(side)
                    row.linear.coeffs.append(1)
                    row.linear.domain.extend(domain)
        try:
            found = super().solve(budget, hint)
        finally:
            self.model = booleans
        return None if found is None else found[: len(booleans.variables)]


def integer_formula(budget: Budget) -> Formula:
    formula = Formula(budget)
    formula.sat._cp_sat = IntegerCpSat(formula)
    return formula


def settings(**changes: object) -> Callable:
    return partial(patch.dict, cp_sat.SETTINGS, changes)


WAYS = {
    "CP-SAT, as used": ExitStack,
    "no hint": partial(patch.object, cp_sat.CpSat, "solve", lambda self, budget, hint=None: _solve(self, budget)),
    "integer sides": partial(patch.object, search, "Formula", integer_formula),
    "two workers": settings(num_workers=2),
    "presolve": settings(cp_model_presolve=True),
    "Glucose": partial(patch.object, Sat, "_solve_master", lambda self: self._ask((), None)),
}


@contextmanager
def timing(owner: type, name: str, clock: Callable[[], float]) -> Iterator[list[float]]:
    method, times = getattr(owner, name), []

    def timed(*arguments, **named):
        start = clock()
        try:
            return method(*arguments, **named)
        finally:
            times.append(clock() - start)

    with patch.object(owner, name, timed):
        yield times


def first_explanation(problem: Problem, way: Callable, seconds: float, clock: Callable[[], float]) -> str:
    start = clock()
    try:
        with way():
            start_search(problem, Budget(seconds), None)
    except OutOfTime:
        return f"over {clock() - start:.0f}"
    return f"{clock() - start:.2f}"


def small_questions(problem: Problem, clock: Callable[[], float], every: int = 5) -> list[str]:
    """Some of the questions that Glucose gets are put to CP-SAT too, with the same clauses."""
    ask, add, theirs, ours = Sat._run_glucose, Sat.add, [], []
    shadows: dict[Sat, cp_sat.CpSat] = defaultdict(cp_sat.CpSat)

    def add_to_both(self: Sat, clause: list[int]) -> None:
        shadows[self].add([clause])
        add(self, clause)

    def ask_both(self: Sat, assumptions: list[int], conflicts: int | None) -> bool:
        if len(ours) % every == 0:
            shadow = shadows[self]
            shadow.declare(self.count)
            once = cp_sat.CpSat()
            once.model = copy.deepcopy(shadow.model)
            once.add([each] for each in assumptions)
            start = clock()
            once.solve(Budget())
            theirs.append(clock() - start)
        start = clock()
        try:
            return ask(self, assumptions, conflicts)
        finally:
            ours.append(clock() - start)

    with (
        patch.object(Sat, "add", add_to_both),
        patch.object(Sat, "_run_glucose", ask_both),
        timing(Sat, "confirm", clock) as confirming,
    ):
        learn(problem)
    glucose, cp = 1000 * np.mean(ours[::every]), 1000 * np.mean(theirs)
    return [str(len(ours)), f"{glucose:.2f}", f"{cp:.1f}", f"{cp / glucose:.0f}", f"{1000 * sum(confirming):.0f}"]


def learning(problem: Problem, clock: Callable[[], float]) -> list[str]:
    """Medians, as each of the last three demonstrations in turn is the new one."""
    times, shown = [], problem.demonstrations
    for index in range(len(shown))[-3:]:
        rest = [*shown[:index], *shown[index + 1 :]]
        before, whole = learn(problem.with_demonstrations(rest)), problem.with_demonstrations([*rest, shown[index]])
        for previous in (None, model_from_json(before.to_json()), before):
            start = clock()
            learn(whole, previous=previous)
            times.append(clock() - start)
    afresh, stored, live = np.median(np.reshape(times, (-1, 3)), axis=0)
    return [f"{afresh:.2f}", f"{live / afresh:.2f}", f"{stored / afresh:.2f}"]


def built_in() -> dict[str, Problem]:
    scene = bartender()
    document = copy.deepcopy(dict(scene.document))
    document["unknown"]["furniture"]["boxes"] = 3
    open_sides = build_problem(document, scene.problem.system.robot).with_demonstrations(scene.demonstrations)
    return {
        "two-boxes": two_boxes().problem,
        "bartender": scene.problem,
        "bartender, no known side": open_sides,
        "quadrotor": quadrotor().problem,
    }


def print_table(header: list[str], rows: Iterator[list[str]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=Path, help="further problem files")
    parser.add_argument("--seconds", type=float, default=20, help="the limit for each search")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a machine that is busy")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    clock = time.process_time if arguments.cpu else time.perf_counter
    problems = built_in() | {path.parent.name: load_problem(path) for path in arguments.problems}
    learn(problems["two-boxes"])  # so that imports count against nothing
    if "learning" in arguments.tables:
        header = ["problem", "afresh, s", "one more, in memory", "one more, from a file"]
        print_table(header, ([name, *learning(problem, clock)] for name, problem in problems.items()))
    if "master" in arguments.tables:
        rows = (
            [name, *(first_explanation(problem, way, arguments.seconds, clock) for problem in problems.values())]
            for name, way in WAYS.items()
        )
        print_table(["seconds to a first explanation", *problems], rows)
    if "questions" in arguments.tables:
        header = ["problem", "small questions", "Glucose, ms each", "CP-SAT, ms each", "ratio", "confirming all, ms"]
        print_table(header, ([name, *small_questions(problem, clock)] for name, problem in problems.items()))


if __name__ == "__main__":
    main()
