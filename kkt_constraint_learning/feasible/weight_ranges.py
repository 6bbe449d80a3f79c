"""Ranges that hold the cost weights of every explanation."""

from contextlib import suppress

import numpy as np

from ..base.arrays import Floats
from ..base.errors import SolverFailure
from .box_variables import BoxVariables
from .candidates import Candidate, Contacts
from .search import Search
from .stationarity import Stationarity


def narrow_weights(search: Search, bounds: Floats) -> None:
    """Narrow `bounds` (2, weights) in place, letting every contact push that the proved ranges allow."""
    examiner, evidence = search.examiner, search.evidence
    if not isinstance(examiner, Stationarity) or examiner.weights.known or len(examiner.weights.pieces) > 1:
        return
    contacts: dict[object, Contacts] = {motion: {} for motion in evidence.motions}
    movable = {motion: np.ones(len(motion.variables), bool) for motion in evidence.motions}
    for name, variables in search.variables.items():
        possible = variables.possible_contacts()
        for motion in evidence.motions:
            found = np.flatnonzero(possible[evidence.sites_of(name, motion)])
            contacts[motion][name] = found if isinstance(variables, BoxVariables) else found[:0]
            if not isinstance(variables, BoxVariables):  # its normal is unknown, so it may push in any direction
                width = len(variables.sizes)
                rows = motion.features[name].jacobian[(found[:, None] * width + np.arange(width)).ravel()]
                movable[motion][rows.indices] = False
    program = examiner.new_program(evidence.motions, 0)
    program.touch({motion: contacts[motion] for motion in evidence.motions}, Candidate(), 0)
    seen = [candidate.weights for candidate in search.seen if candidate.weights is not None]
    for weight in range(bounds.shape[1]):
        for end, sign in enumerate((-1, 1)):
            if not any(sign * each[weight] >= sign * bounds[end, weight] for each in seen):
                search.budget.check()
                with suppress(SolverFailure):
                    seen.append(program.extreme_weights(movable, (sign * np.eye(bounds.shape[1])[weight]).tolist()))
                    reached = max(sign * each[weight] for each in seen) + 1e-6 * np.ptp(bounds[:, weight])
                    bounds[end, weight] = sign * min(reached, sign * bounds[end, weight])
