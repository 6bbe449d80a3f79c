"""Every comparison with NaN is false, so a number that failed would drop the boxes that it was meant to keep."""

import numpy as np
from numpy.typing import ArrayLike

from .....errors import SolverFailure


def require_finite(values: ArrayLike, what: str) -> None:
    if not np.isfinite(values).all():
        raise SolverFailure(f"{what} could not be computed")
