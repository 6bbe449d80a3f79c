"""What an explanation leaves unexplained is the person's noise. Every judgement is made against it."""

from dataclasses import dataclass

import numpy as np

from .....arrays import Floats
from .....problem.definition import Unknown
from .explanation import Explanation
from .finite import require_finite

# In units of `Scatter.unit`.
NEAR = 15.0  # explanations this close to the best are as good as it
NEAR_SHARE = 0.25  # and so are those that lose this share of a shape's gain: the model's own error grows with it
CHANCE = 2.0  # what noise alone often gives one demonstration
EVIDENT = 16.0  # what the demonstrations must gain beyond that for a shape to be believed

SPREAD = 4.0  # in standard deviations of the noise: how much the clearance differs between demonstrations

_STEADIEST = 0.005  # no path is taken to be truer than this share of its extent
_STRAY = 16.0  # times the median variance


@dataclass(frozen=True, eq=False)
class Scatter:
    unit: float  # the variance of a mode: regret divided by it is a log-likelihood
    variances: Floats  # the same, for each demonstration
    distances: Floats  # root mean square from each demonstration to its best shortcut, in the states' units
    deviations: dict[str, Floats]  # the typical such distance in each value of each constraint
    seen: float  # the share of the noise that was measured, and not just allowed for: near 0 for a planner's paths

    @property
    def strays(self) -> list[int]:
        """The demonstrations that are far worse explained than the rest."""
        far = self.variances > _STRAY * np.median(self.variances)
        return np.flatnonzero(far).tolist() if len(far) > 3 else []

    def tolerance(self, gain: float) -> float:
        """How much of a shape's gain may be lost by one that explains as well."""
        return NEAR * self.unit + NEAR_SHARE * gain

    def evident(self, constraint: Unknown, gains: Floats) -> bool:
        """Whether a shape's gains, one for each demonstration, are more than noise would give."""
        chances = 1 + 0.45 * np.log(constraint.space.points)  # each body point is one more chance of a coincidence
        return bool((gains / self.unit - CHANCE).clip(min=0).sum() > EVIDENT * chances)

    def confirmed(self, constraint: Unknown, gains: Floats) -> bool:
        """Whether they still are without the demonstration that gains most."""
        return self.evident(constraint, np.sort(gains)[:-1])


def scatter_of(explanation: Explanation) -> Scatter:
    variances, distances, deviations, measured = [], [], [], []
    for response, best in zip(explanation.trial.responses, explanation.shortcuts, strict=True):
        rows = len(response.moves)
        # Along the contacts' pushes a shortcut only uses up the clearance, so the rest of it measures the noise.
        left = ((response.moves @ (best.change - best.held @ (best.change @ best.held))) ** 2).sum(axis=0)
        total = np.einsum("rsm,rsm->s", response.moves, response.moves)
        free = total - 0.95 * ((response.moves @ best.held) ** 2).sum(axis=(0, 2))
        extents = np.ptp(response.motion.states, axis=0)
        scales = 1 / np.maximum(total, 1e-9 * total.max() + 1e-300)
        floor = rows * _STEADIEST**2 * (extents**2 @ scales) / len(scales)
        measured.append(left @ scales / max(free @ scales, 1e-9))
        variances.append(max(measured[-1], floor))
        distances.append(np.sqrt(left.sum() / rows))
        deviations.append([trace.compliance.mean(axis=0) * variances[-1] for trace in response.traces.values()])
    each = np.array(variances)
    # Few demonstrations measure the noise poorly, and too large a unit is the safe error.
    unit = float(each[each <= _STRAY * np.median(each)].mean()) * (1 + 1 / len(each))
    names = explanation.trial.responses[0].traces
    typical = {name: np.sqrt(np.median(own, axis=0)) for name, *own in zip(names, *deviations, strict=True)}
    seen = float(np.sqrt(np.median(measured) / max(np.median(each), 1e-300)))
    require_finite(np.hstack([unit, seen, *typical.values()]), "the noise")
    return Scatter(max(unit, 1e-300), each, np.array(distances), typical, seen)
