"""Checks the assumptions against the data, and says what to change when nothing explains it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from ..base.budget import OutOfTime
from ..base.errors import NoExplanation, SolverFailure
from ..evidence.collection import Evidence
from ..evidence.motions import Motion
from ..feasible.box_variables import BoxVariables
from ..feasible.candidates import Direction
from ..feasible.counting import MOST_BOXES, automatic
from ..feasible.formula import FALSE
from ..feasible.sat import Undecided
from ..feasible.search import Search
from ..problem.boxes import Boxes

_CONFLICTS = 2000
_GIVE_UP = (Undecided, OutOfTime, SolverFailure)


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
    for name, variables in search.variables.items():
        if all(set(blocking[name]) == {FALSE} for blocking in search.blocking):
            warnings.append(f"{name}: no demonstration leans on it, so little is learned; show a motion that does.")
        elif name in search.counts and search.counts[name] > 1 and isinstance(variables, BoxVariables):
            if found := _contradicted(search, search.counts | {name: search.counts[name] - 1}):
                warnings.append(
                    f"{found}, given one box fewer in {name}. If it is a mistake, remove it; "
                    "otherwise check the stated form, cost and noise."
                )
    return warnings


def unexplained(search: Search) -> NoExplanation:
    problem = search.evidence.problem
    remedies = [f"more boxes in {name}" for name in search.twins if name not in search.counts]
    remedies += ["wider ranges", "a larger `noise`" if problem.noise else "some `noise`", "`noise: auto` for people"]
    advice = f"Try {', '.join(remedies[:-1])}, or {remedies[-1]}."
    tried = f" with up to {MOST_BOXES} boxes" if automatic(problem) and FALSE not in search.clauses else ""
    if not search.counts and (found := _contradicted(search, search.counts)):
        return NoExplanation(
            f"nothing explains all the demonstrations: {found}. Remove it if it is a mistake. {advice}"
        )
    core = _core(search)
    if not core:
        return NoExplanation(f"no allowed constraint even leaves the demonstrations safe. {advice}")
    places = [_place(search, *steps) for direction in core for steps in direction.steps]
    places = list(dict.fromkeys(places))
    shown = "; ".join(places[:6]) + (f"; and {len(places) - 6} more" if len(places) > 6 else "")
    return NoExplanation(
        f"nothing explains the demonstrations{tried}: they could have been cheaper at {shown}, "
        f"and no allowed constraint is in the way {'there' if len(places) == 1 else 'at all of these'}. {advice}"
    )


def _place(search: Search, index: int, first: int, last: int) -> str:
    name = search.evidence.problem.demonstrations[index].name
    return f"{name}, step {first}" if first == last else f"{name}, steps {first} to {last}"


def _core(search: Search) -> list[Direction]:
    """Few directions that cannot all be blocked."""
    if FALSE in search.clauses:
        return [search.directions[search.clauses.index(FALSE)]]
    core = list(range(len(search.directions)))[::-1]
    with suppress(*_GIVE_UP):
        trial = Search(search.evidence, search.examiner, search.counts, search.directions, tentative=True)
        needed: list[int] = []
        while core and trial.propose([trial.clauses[i] for i in (*needed, *core)], conflicts=_CONFLICTS) is None:
            core = [index for index in core if trial.clauses[index] in trial.formula.sat.core]
            while core and trial.propose([trial.clauses[i] for i in (*needed, *core[:-1])], conflicts=_CONFLICTS):
                needed.append(core.pop())
            core = core[:-1]
        core = needed + core
    return [search.directions[index] for index in sorted(core, key=lambda index: search.directions[index].steps)]


def _contradicted(search: Search, counts: Mapping[str, int]) -> str | None:
    """Words for a demonstration that the others, on their own, prove to be partly unsafe."""
    evidence = search.evidence
    if len(evidence.motions) < 3:  # of two, either may be the mistake
        return None
    with suppress(*_GIVE_UP):
        # Leaving one out can only help if the rest's own clauses have a solution, and most often they do not.
        for motion in _suspects(search, counts):
            rest = [other for other in evidence.motions if other is not motion]
            directions = [direction for direction in search.directions if motion not in direction.moves]
            without = Search(Evidence(evidence.problem, rest), search.examiner, counts, directions)
            without.anchor()
            if not (found := without.find(conflicts=_CONFLICTS)) or found.weights is None:
                continue
            watched = Search(Evidence(evidence.problem, rest, [motion]), search.examiner, counts, without.directions)
            watched.anchor()
            if watched.find(conflicts=_CONFLICTS) is None:
                return f"the other demonstrations prove part of {motion.name} unsafe"
    return None


def _suspects(search: Search, counts: Mapping[str, int]) -> list[Motion]:
    """If some directions cannot be blocked wherever the demonstrations went, only their own motions are left."""
    evidence = search.evidence
    return list(evidence.motions)
