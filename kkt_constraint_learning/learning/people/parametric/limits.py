"""A keep_in box: safe as far as anyone went, and unsafe a little beyond the sides that the demonstrations lean on."""

from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....model.volumes.box_sets import OUTWARD
from ....problem.constraints.boxes import Boxes, BoxPrior
from .residuals.explanation import Explanation, Shape
from .residuals.scatter import Scatter

CLEARANCE = 2.0  # in standard deviations of the noise


def tightest(constraint: Boxes, points: Floats) -> Shape:
    """The smallest box that holds the points and agrees with what is known. No other leaves less regret."""
    prior = (constraint.boxes or (constraint.template,))[0]
    box = np.array([points.min(axis=0), points.max(axis=0)]).clip(prior.lowest, prior.highest)
    return Shape(constraint, box, prior)


def widest(best: Explanation, shape: Shape, prior: BoxPrior, scatter: Scatter, clearance: float = CLEARANCE) -> Floats:
    """The box beyond which no explanation as good as the best reaches."""
    outer = np.array([prior.lowest[0], prior.highest[1]])
    for side in zip(*np.nonzero(outer != shape.value), strict=True):
        outer[side] = farthest(best, shape, side, outer[side], scatter, clearance)
    return outer


def farthest(
    best: Explanation, shape: Shape, side: tuple[int, int], bound: float, scatter: Scatter, clearance: float
) -> float:
    """How far out one side can lie: `bound`, unless more than one demonstration leans on it."""
    outward, deviation = float(OUTWARD[side[0], 0]), scatter.deviations[shape.constraint.name][side[1]]
    leaning = [best.contacts(shape, index)[1][:, side[1]] * outward < 0 for index in range(len(best.shortcuts))]
    if sum(each.any() for each in leaning) < 2:
        return bound
    base = best.without(shape)

    def losses(position: float) -> Floats:
        box = shape.value.copy()
        box[side] = position
        return base.plus(replace(shape, value=box)).regrets - best.regrets

    gains = losses(bound)
    if not scatter.confirmed(shape.constraint, gains):
        return bound
    # The demonstration that leans hardest has no say, in case it is a bad one.
    others = np.arange(len(gains)) != gains.argmax()
    inner, outer = float(shape.value[side]), bound
    for _ in range(12):
        middle = (inner + outer) / 2
        too_far = losses(middle)[others].sum() > scatter.tolerance(gains[others].sum())
        inner, outer = (inner, middle) if too_far else (middle, outer)
        if abs(outer - inner) < deviation / 4:
            break
    return outward * min(outward * bound, outward * outer + clearance * deviation)
