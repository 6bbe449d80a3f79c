"""How much of a take that the model has not seen would be accepted, measured by leaving takes out."""

from collections.abc import Sequence

import numpy as np

from ....model.findings import SurroundingsFindings
from ....model.model import Model
from ....problem.definition import Problem
from ..paths import at_rows
from . import constants
from .evidence import Evidence
from .hazard import hazard_of, posterior_of

_FOLDS, _ROWS, _MOST_TESTED = 4, 30, 8


def trials_of(tested: Sequence[int]) -> list[list[int]]:
    """The takes to leave out in each trial: each quarter, and then each half."""
    if len(tested) < _FOLDS:
        return []
    return [list(tested[first::parts]) for parts in (_FOLDS, 2) for first in range(parts)]


def still_standing(previous: Model | None, problem: Problem) -> SurroundingsFindings:
    """An earlier model's test, if only a few takes were added since."""
    if previous is None or previous.problem.surroundings != problem.surroundings:
        return {}
    found, now = previous.findings.surroundings, {take.states.tobytes() for take in problem.demonstrations}
    kept = all(take.states.tobytes() in now for take in previous.problem.demonstrations)
    if not kept or len(now) >= constants.RETEST_GROWTH * found.get("held_out", {}).get("takes", 0):
        return {}
    return {"held_out": found["held_out"], "more_takes": found["more_takes"]}


def accepted_share(evidence: Evidence, left_out: Sequence[int]) -> float:
    others = set(range(len(evidence.visited))) - set(left_out)
    hazard = hazard_of(evidence, posterior_of(evidence, others, constants.QUICK))
    takes = [evidence.states[take] for take in left_out[:_MOST_TESTED]]
    states = np.vstack([at_rows(take, np.linspace(0, len(take) - 1, _ROWS)) for take in takes])
    risks = -np.expm1(-evidence.voxels.total_of_largest(hazard, evidence.surface, states))
    return float(np.mean(risks <= constants.USUAL_RISK))


def forecast(shares: Sequence[float], takes: int) -> SurroundingsFindings:
    """From the accepted share of each of `trials_of`."""
    if not shares:
        return {}
    accepted, with_half = float(np.mean(shares[:_FOLDS])), float(np.mean(shares[_FOLDS:]))
    helps = accepted - with_half > constants.WORTHWHILE_GAIN or accepted < constants.ENOUGH_ACCEPTED
    return {
        "held_out": {"accepted": round(accepted, 3), "max_risk": constants.USUAL_RISK, "takes": takes},
        "more_takes": {"accepted_with_half": round(with_half, 3), "helps": helps},
    }
