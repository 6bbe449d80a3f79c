"""A constraint's whole feasible set, as geometry. The NumPy verdicts here are the reference for the C kernel."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Verdicts
from ..problem.constraints.boxes import Boxes
from ..problem.definition import Unknown
from ..verdict import Verdict

# Rounding alone must not put a state at a joint limit outside it.
KNOWN_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class BoxRegion:
    """Every explanation's boxes lie in the union of `may`, and cover the union of `must`. Both are (n, 2, axes).

    keep_out: safe is outside `may` and inside `within`, and unsafe is strictly inside `must`.
    keep_in: safe is inside `must`, and unsafe is outside `may`.
    """

    keep_out: bool
    within: Floats
    may: Floats
    must: Floats

    @property
    def width(self) -> int:
        return int(self.within.shape[1])

    def verdicts(self, features: Floats) -> Verdicts:
        """(..., axes) -> (...)."""
        may, must = inside(self.may, features), inside(self.must, features, strictly=self.keep_out)
        if self.keep_out:
            return _verdicts(features, ~may & inside(self.within[None], features), may & must)
        return _verdicts(features, may & must, ~may)


@dataclass(frozen=True, eq=False)
class AffineRegion:
    """Every explanation's parameters lie in hull(vertices) + [-1, 1] * each generator."""

    vertices: Floats  # (n >= 1, parameters)
    generators: Floats  # (n, parameters)
    slack: Floats  # (margins,)

    @property
    def width(self) -> int:
        return len(self.slack) * (1 + int(self.vertices.shape[1]))

    def margins(self, features: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each margin: (..., width) -> 2 of (..., margins)."""
        parts = features.reshape(*features.shape[:-1], len(self.slack), 1 + self.vertices.shape[1])
        with np.errstate(all="ignore"):
            values = parts[..., :1] + parts[..., 1:] @ self.vertices.T
            spread = abs(parts[..., 1:] @ self.generators.T).sum(axis=-1)
            return values.min(axis=-1) - spread + self.slack, values.max(axis=-1) + spread + self.slack

    def verdicts(self, features: Floats) -> Verdicts:
        """(..., width) -> (...)."""
        least, greatest = self.margins(features)
        defined = np.isfinite(least) & np.isfinite(greatest)
        return combine(_verdicts(np.where(defined, 0, np.nan)[..., None], least >= 0, greatest < 0))


Region = BoxRegion | AffineRegion


def known_region(equality: bool, tolerance: float) -> AffineRegion:
    """For a known margin, whose features are [margin], or [margin, -margin] if it is an equality."""
    return AffineRegion(np.zeros((1, 0)), np.zeros((0, 0)), np.array([tolerance] * 2 if equality else [KNOWN_SLACK]))


def prior_region(constraint: Unknown) -> Region:
    """What holds before any demonstration is looked at: the answer when learning proved nothing."""
    if isinstance(constraint, Boxes):
        further = [constraint.template] if constraint.boxes is None or constraint.unseen_boxes else []
        outer = np.array([[box.lowest[0], box.highest[1]] for box in (*(constraint.boxes or ()), *further)])
        return BoxRegion(constraint.keep_out, constraint.within, np.clip(outer, *constraint.within), outer[:0])
    low, high = constraint.bounds
    return AffineRegion((low + high)[None] / 2, np.diag(high - low) / 2, constraint.slack)


def inside(boxes: Floats, points: Floats, strictly: bool = False) -> Bools:
    """Whether each point (..., axes) is in any of the boxes (n, 2, axes)."""
    below = np.less if strictly else np.less_equal
    found = np.zeros(points.shape[:-1], dtype=bool)
    batch = max(1, 200_000 // max(found.size, 1))
    for start in range(0, len(boxes), batch):
        low, high = boxes[start : start + batch, 0], boxes[start : start + batch, 1]
        found |= (below(low, points[..., None, :]) & below(points[..., None, :], high)).all(axis=-1).any(axis=-1)
    return found


def combine(verdicts: Verdicts) -> Verdicts:
    """Over the last axis: safe if all are, unsafe if any is."""
    safe, unsafe = (verdicts == Verdict.SAFE).all(axis=-1), (verdicts == Verdict.UNSAFE).any(axis=-1)
    return np.where(unsafe, Verdict.UNSAFE, np.where(safe, Verdict.SAFE, Verdict.UNSURE)).astype(np.uint8)


def _verdicts(features: Floats, safe: Bools, unsafe: Bools) -> Verdicts:
    verdicts = np.where(unsafe, Verdict.UNSAFE, np.where(safe, Verdict.SAFE, Verdict.UNSURE))
    return np.where(np.isfinite(features).all(axis=-1), verdicts, Verdict.UNSURE).astype(np.uint8)
