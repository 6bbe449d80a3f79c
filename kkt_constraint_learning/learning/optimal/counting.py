"""Finds a first explanation, adding boxes to `boxes: auto` until there is one."""

import itertools
import logging
from collections.abc import Iterator, Mapping, Sequence

from ...budget import Budget
from ...errors import SolverFailure
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem
from ..evidence.collection import Evidence
from .candidates import Direction
from .master.formula import FALSE
from .search import Search
from .subproblem.bends import Bends
from .subproblem.interface import Subproblem
from .subproblem.stationarity import Stationarity

log = logging.getLogger(__name__)

MOST_BOXES = 12  # for one `boxes: auto`
_SUSPICIOUS = 6  # noise looks like many small obstacles, and refuting each further count takes longer


def subproblem_for(evidence: Evidence, budget: Budget) -> Subproblem:
    return (Bends if evidence.problem.timeless else Stationarity)(evidence, budget)


def automatic(problem: Problem) -> list[str]:
    return [name for name, each in problem.unknown.items() if isinstance(each, Boxes) and each.boxes is None]


def explains(search: Search) -> bool:
    """Whether there is an explanation. Never true of one that was not checked."""
    search.break_symmetry()
    found = search.find()
    if found and found.weights is None:
        raise SolverFailure(
            "the solver could not check whether anything explains the demonstrations; "
            "rescale the problem to values near 1, or state a small `noise`"
        )
    return found is not None


def fewest_boxes(
    evidence: Evidence, subproblem: Subproblem, directions: Sequence[Direction], least: Mapping[str, int] | None = None
) -> Search:
    """The last search made: it has `seen` an explanation unless there is none.

    Counts start at one, so that demonstrations that touch nothing prove nothing safe. `least` is a proved minimum.
    """
    names = automatic(evidence.problem)
    start = [(least or {}).get(name, 1) if len(names) == 1 else 1 for name in names]
    for added in range(MOST_BOXES + 1 - max(start, default=MOST_BOXES)):
        enough = []
        if added == _SUSPICIOUS:
            log.warning("%d boxes are not enough. If `noise` is too low, stop and correct it.", sum(start) + added - 1)
        for counts in _spread(start, added):
            subproblem.budget.report(
                "looking for an explanation" + (f" with {sum(counts)} box(es)" if names else ""), 0.1
            )
            search = Search(evidence, subproblem, dict(zip(names, counts, strict=True)), directions)
            enough += [search] if explains(search) else []
            directions = search.directions
        if len(enough) > 1:
            # Boxes can go to either constraint. Each keeps its most, which includes every way: boxes may coincide.
            most = {name: max(each.counts[name] for each in enough) for name in names}
            enough = [Search(evidence, subproblem, most, directions)]
            explains(enough[0])
        if enough or no_box_can_help(search):
            return enough[0] if enough else search
    return search


def no_box_can_help(search: Search) -> bool:
    """Whether no box at all could block some direction. A lone safe box is no test: it must hold every point."""
    unknown = search.evidence.problem.unknown
    lone = any(count == 1 and not getattr(unknown[name], "keep_out", True) for name, count in search.counts.items())
    return FALSE in search.clauses and not lone


def _spread(start: Sequence[int], added: int) -> Iterator[list[int]]:
    for chosen in itertools.combinations_with_replacement(range(len(start)), added):
        yield [count + chosen.count(index) for index, count in enumerate(start)]
