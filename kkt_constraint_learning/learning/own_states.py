"""Warns when a model does not call its own takes safe, which is the first thing that a user asks it."""

import numpy as np

from ..errors import InputError
from ..model.model import Model
from ..verdict import Verdict

_ENOUGH = 0.9  # a take that skims a limit is unsure there, so a few rows always may be
_MOST_ROWS = 200  # of each take, which measures a share to a few percent


def own_states_warning(model: Model) -> str | None:
    """For people's takes only: an optimal demonstration lies on the boundary by design."""
    problem = model.problem
    if problem.noise is not None:
        return None
    takes = [take.states[:: 1 + len(take.states) // _MOST_ROWS] for take in problem.demonstrations]
    try:
        share = float(np.mean(model.classify(np.vstack(takes)) == Verdict.SAFE))
    except InputError:  # its constraints are on whole motions
        return None
    if share >= _ENOUGH:
        return None
    remedy = "`kkt query --explain` says why"
    if problem.system.robot and not problem.surroundings:
        remedy += ". With `type: surroundings` in place of boxes round the arm, whatever the arm swept is safe"
    return f"the model calls {share:.0%} of the demonstrated states safe; {remedy}."
