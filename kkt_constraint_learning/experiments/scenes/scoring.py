"""Coverage and accuracy of a model's verdicts, measured against a scene's truth."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Verdicts
from ...model.model import Model
from ...problem.constraints.boxes import Boxes
from ...verdict import Verdict
from .scene import Scene


@dataclass(frozen=True)
class Score:
    """Coverage is the share of a true set that is proved; accuracy is the share of claims that are right.

    A share of nothing is NaN.
    """

    safe_coverage: float
    unsafe_coverage: float
    safe_accuracy: float
    unsafe_accuracy: float
    wrong_safe: int  # called safe, and truly unsafe
    wrong_unsafe: int
    deepest: float  # how far inside the true unsafe set the worst wrong safe lies

    @property
    def wrong(self) -> int:
        return self.wrong_safe + self.wrong_unsafe


def score(model: Model, scene: Scene, constraint: str | None = None, count: int = 200_000, seed: int = 0) -> Score:
    """On random points of one constraint's space, or on random whole states."""
    points = sample_points(scene, constraint, count, np.random.default_rng(seed))
    return score_verdicts(model.classify(points, constraint), scene.clearance(points, constraint))


def score_verdicts(verdicts: Verdicts, clearance: Floats) -> Score:
    """`clearance` is `Scene.clearance` of the points that got these verdicts."""
    safe, said_safe, said_unsafe = clearance >= 0, verdicts == Verdict.SAFE, verdicts == Verdict.UNSAFE
    return Score(
        safe_coverage=_share(said_safe[safe]),
        unsafe_coverage=_share(said_unsafe[~safe]),
        safe_accuracy=_share(safe[said_safe]),
        unsafe_accuracy=_share(~safe[said_unsafe]),
        wrong_safe=int((said_safe & ~safe).sum()),
        wrong_unsafe=int((said_unsafe & safe).sum()),
        deepest=abs(float(clearance[said_safe].min(initial=0))),
    )


def sample_points(scene: Scene, constraint: str | None, count: int, random: np.random.Generator) -> Floats:
    """Uniform over the scene's extent, or over a constraint's `within`.

    An inequality has no `within`: its points span what the extent reaches, or twice what was demonstrated.
    """
    system, (low, high) = scene.problem.system, scene.extent
    if constraint is not None:
        found = scene.problem.constraint(constraint)
        space = found.space
        if isinstance(found, Boxes):
            low, high = found.within[:, : len(space.coordinates)]
        elif system.about_states(space.program):
            states = random.uniform(low, high, (2000, len(low)))
            reached = space.locate(system, states, states[1:, :0])
            low, high = reached.min(axis=(0, 1)), reached.max(axis=(0, 1))
        else:
            shown = np.vstack([space.locate(system, each.states, each.controls) for each in scene.demonstrations])
            low, high = shown.min(axis=(0, 1)), shown.max(axis=(0, 1))
            low, high = 1.5 * low - high / 2, 1.5 * high - low / 2
    return random.uniform(low, high, (count, len(low)))


def _share(hits: np.ndarray) -> float:
    return float(hits.mean()) if hits.size else math.nan
