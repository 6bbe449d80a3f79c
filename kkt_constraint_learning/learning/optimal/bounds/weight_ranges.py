"""Ranges that hold the cost weights of every explanation."""

from contextlib import suppress

import numpy as np

from ....arrays import Bools, Floats
from ....errors import SolverFailure
from ...evidence.motions import Motion
from ..candidates import Candidate, Contacts
from ..master.box_variables import BoxVariables
from ..search import Search
from ..subproblem.balance_program import Unbalanced
from ..subproblem.shared_weights import Cut, extreme
from ..subproblem.stationarity import Stationarity, in_parallel

_MOST_ROUNDS = 30  # for all weights together; fewer cuts only leave the ranges wider
_NEAR = 0.02  # of a range: an end that an explanation comes this near is left as it is
_SLACK = 0.1  # of the stationarity tolerance, by which weights may miss a cut, for rounding


def narrow_weights(search: Search, bounds: Floats) -> None:
    """Narrow `bounds` (2, weights) in place, letting every contact push that the proved ranges allow."""
    subproblem = search.subproblem
    if not isinstance(subproblem, Stationarity) or subproblem.weights.known or len(subproblem.weights.pieces) > 1:
        return
    allowed, least = subproblem.weights, -_SLACK * search.evidence.problem.stationarity_tolerance
    seen = [each for c in search.seen if c.weights is not None for each in _rescaled(c.weights, bounds)]
    cuts: list[Cut] = []
    possible: dict[Motion, tuple[Contacts, Bools]] = {}
    rounds = _MOST_ROUNDS

    def cut(motion: Motion) -> Cut | None:
        outcome = subproblem.program(motion, possible[motion][0], Candidate(), 0).solve(possible[motion][1], weights)
        return subproblem.cut(motion, outcome.change) if isinstance(outcome, Unbalanced) else None

    with suppress(SolverFailure):
        for column, near in enumerate(_NEAR * np.ptp(bounds, axis=0)):
            for end, sign in enumerate((-1, 1)):
                while not any(sign * (each[column] - bounds[end, column]) >= -near for each in seen):
                    weights, bound = extreme(cuts, allowed, 0, sign * np.eye(len(allowed.low))[column], least)
                    bounds[end, column] = sign * min(bound, sign * bounds[end, column])
                    if (rounds := rounds - 1) < 0:
                        break
                    possible = possible or _possible(search)
                    new = [each for each in in_parallel(cut, search.evidence.motions) if each]
                    cuts += new
                    seen += [] if new else _rescaled(weights, bounds)


def _rescaled(weights: Floats, bounds: Floats) -> list[Floats]:
    """The cost's scale changes no optimum, so the largest and the smallest allowed multiples explain as much."""
    ratios = np.sort(bounds[:, weights != 0] / weights[weights != 0], axis=0)
    return [weights, weights * ratios[0].max(initial=0), weights * ratios[1].min(initial=1e12)]


def _possible(search: Search) -> dict[Motion, tuple[Contacts, Bools]]:
    """For each motion, the contacts that may push, and the variables that no inequality may be pushing on."""
    evidence = search.evidence
    found: dict[Motion, tuple[Contacts, Bools]] = {m: ({}, np.ones(len(m.variables), bool)) for m in evidence.motions}
    for name, variables in search.variables.items():
        possible = variables.possible_contacts()
        for motion, (contacts, movable) in found.items():
            own = contacts[name] = np.flatnonzero(possible[evidence.sites_of(name, motion)])
            if not isinstance(variables, BoxVariables):  # its normal is unknown, so it may push in any direction
                width, contacts[name] = len(variables.sizes), own[:0]
                rows = (own[:, None] * width + np.arange(width)).ravel()
                movable[motion.features[name].jacobian[rows].indices] = False
    return found
