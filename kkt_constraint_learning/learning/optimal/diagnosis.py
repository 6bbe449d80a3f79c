"""Checks the assumptions against the data, and says what to change when nothing explains it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from ...budget import OutOfTime
from ...errors import NoExplanation, SolverFailure
from ...problem.constraints.boxes import Boxes
from ..evidence.collection import Evidence
from ..evidence.motions import Motion
from .candidates import Direction
from .counting import MOST_BOXES, no_box_can_help
from .master.formula import FALSE
from .master.sat import Undecided
from .search import Search

_CONFLICTS = 2000  # for each question; a diagnosis should not take longer than learning
_MOST_PLACES = 6  # in a message
_GIVE_UP = (Undecided, OutOfTime, SolverFailure)

# The suspects that are left. More demonstrations keep every conflict, so a search that goes on adds none.
_left: WeakKeyDictionary[Search, dict[object, list[Motion]]] = WeakKeyDictionary()


def _outside(evidence: Evidence, keep_out: bool) -> Iterator[tuple[str, str]]:
    """For each constraint whose `within` a demonstration leaves: its name, and where."""
    for name, constraint in evidence.problem.unknown.items():
        if isinstance(constraint, Boxes) and constraint.keep_out == keep_out:
            for motion in evidence.motions:
                sites, (low, high) = motion.shown[name], constraint.within
                beyond = np.argwhere((sites.reach[:, 1] < low) | (sites.reach[:, 0] > high))
                if len(beyond):
                    site, axis = beyond[0]
                    value = f"{constraint.axes[axis]} = {sites.features[site, axis]:.4g}"
                    yield name, f"{motion.name}, step {sites.rows[site]}: {value}"
                    break


def refuse_out_of_range(evidence: Evidence) -> None:
    for name, where in _outside(evidence, keep_out=False):
        raise NoExplanation(f"{where} lies outside unknown.{name}.within, so no allowed box holds it; widen that range")


def warnings_about(search: Search) -> list[str]:
    warnings = [
        f"{where} lies outside unknown.{name}.within, where every answer is unsure; widen that range."
        for name, where in _outside(search.evidence, keep_out=True)
    ]
    for name in search.variables:
        if all(set(blocking[name]) == {FALSE} for blocking in search.blocking):
            warnings.append(f"{name}: no demonstration leans on it, so little is learned; show a motion that does.")
        elif search.counts.get(name, 1) > 1 and (found := _contradicted(search, _one_fewer(search.counts, name))):
            warnings.append(
                f"With one box fewer in {name}, {found}. If it is a mistake, remove it; "
                "otherwise check the stated form, cost and noise."
            )
    return warnings


def _one_fewer(counts: Mapping[str, int], name: str) -> dict[str, int]:
    return {**counts, name: counts[name] - 1}


def unexplained(search: Search) -> NoExplanation:
    problem = search.evidence.problem
    remedies = [f"more boxes in {name}" for name in search.symmetric if name not in search.counts]
    remedies += ["wider ranges", "a larger `noise`" if problem.noise else "some `noise`", "`noise: auto` for people"]
    advice = f"Try {', '.join(remedies[:-1])}, or {remedies[-1]}."
    tried = f" with up to {MOST_BOXES} boxes" if search.counts and not no_box_can_help(search) else ""
    if not search.counts and (found := _contradicted(search, search.counts)):
        return NoExplanation(
            f"nothing explains all the demonstrations: {found}. Remove it if it is a mistake. {advice}"
        )
    core = _core(search, search.counts)
    if not core:
        return NoExplanation(f"no allowed constraint even leaves the demonstrations safe. {advice}")
    places = [_place(search, *steps) for direction in core for steps in direction.steps]
    places = list(dict.fromkeys(places))
    shown = "; ".join(places[:_MOST_PLACES]) + (
        f"; and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
    )
    return NoExplanation(
        f"nothing explains the demonstrations{tried}: they could have been cheaper at {shown}, "
        f"and no allowed constraint is in the way {'there' if len(places) == 1 else 'at all of these'}. {advice}"
    )


def _place(search: Search, index: int, first: int, last: int) -> str:
    name = search.evidence.problem.demonstrations[index].name
    return f"{name}, step {first}" if first == last else f"{name}, steps {first} to {last}"


def _core(search: Search, counts: Mapping[str, int]) -> list[Direction]:
    """Few of the directions that cannot all be blocked with so many boxes."""
    if FALSE in search.clauses:
        return [search.directions[search.clauses.index(FALSE)]]
    core = list(range(len(search.directions)))
    with suppress(*_GIVE_UP):
        trial = Search(search.evidence, search.subproblem, counts, search.directions, tentative=True)
        for dropped in [None, *core[::-1]]:
            if dropped is None or dropped in core:
                rest = [index for index in core if index != dropped]
                if trial.propose([trial.clauses[index] for index in rest], conflicts=_CONFLICTS) is None:
                    core = [index for index in rest if trial.clauses[index] in trial.formula.sat.core]
    return sorted((search.directions[index] for index in core), key=lambda direction: direction.steps)


def _contradicted(search: Search, counts: Mapping[str, int]) -> str | None:
    """Words for a demonstration that the others, on their own, prove to be partly unsafe."""
    evidence = search.evidence
    if len(evidence.motions) < 3:  # of two, either may be the mistake
        return None
    with suppress(*_GIVE_UP):
        left, key = _left.setdefault(search, {}), tuple(counts.items())
        if key not in left:
            left[key] = _suspects(search, counts)
        for motion in list(left[key]):
            rest = [other for other in evidence.motions if other is not motion]
            directions = [direction for direction in search.directions if motion not in direction.moves]
            without = Search(Evidence(evidence.problem, rest), search.subproblem, counts, directions)
            without.break_symmetry()
            if (found := without.find(conflicts=_CONFLICTS)) is None:
                left[key].remove(motion)
            if found is None or found.weights is None:
                continue
            watched = Search(Evidence(evidence.problem, rest, [motion]), search.subproblem, counts, without.directions)
            watched.break_symmetry()
            if watched.find(conflicts=_CONFLICTS) is None:
                return f"the other demonstrations prove part of {motion.name} unsafe"
    return None


def _suspects(search: Search, counts: Mapping[str, int]) -> list[Motion]:
    """The motions whose removal lifts one conflict among the directions. Any other leaves that conflict standing."""
    core = _core(search, counts)
    involved = [m for m in search.evidence.motions if any(m in direction.moves for direction in core)]
    others = [motion for motion in search.evidence.motions if motion not in involved]

    def among(group: list[Motion]) -> list[Motion]:
        rest = [motion for motion in others if motion not in group]
        trial = Search(Evidence(search.evidence.problem, involved, rest), search.subproblem, counts, core)
        if trial.propose(conflicts=_CONFLICTS) is None:
            return []
        return group if len(group) < 2 else among(group[: len(group) // 2]) + among(group[len(group) // 2 :])

    return [*among(others), *involved] if involved else []
