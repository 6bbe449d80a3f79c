"""What one fit says of each constraint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats
from ....model.regions import AffineRegion, BoxRegion, Region
from ....model.volumes.box_sets import OUTWARD, outermost
from ....problem.constraints.boxes import Boxes, BoxPrior
from ....problem.constraints.inequalities import Inequality
from . import curves, limits
from .best_fit import BestFit
from .boxes.obstacles import Obstacle, survey
from .residuals.explanation import Explanation
from .residuals.scatter import scatter_of

_LEAST_CLEARANCE = 0.25  # in standard deviations of the noise
_MOST_OF_EXTENT = 0.005  # a poor fit looks like a large noise


@dataclass(frozen=True, eq=False)
class Conclusions:
    regions: dict[str, Region]
    best: Explanation
    obstacles: Sequence[Obstacle]  # of the best explanation
    surplus: Sequence[Obstacle]  # evident, but more than the problem file has room for
    rivals: Sequence[Explanation]  # other explanations that are as good


def conclude(fit: BestFit, blocking: Mapping[BoxPrior, Sequence[Floats]]) -> Conclusions:
    """`blocking` are further boxes that may stand in each slot, whatever the fit says."""
    search, scatter = fit.search, fit.scatter
    # A bad demonstration, or an obstacle that was not declared, may have drawn a box away from a real obstacle.
    larger = search.overfull(fit.best)
    extra = larger.shapes[len(fit.best.shapes) :]
    surplus = []
    for shape in extra:
        base = larger.without(shape)
        near = search.near(base, larger, scatter_of(larger))
        surplus.append(Obstacle(shape, base.regrets - larger.regrets, near, None))
    found = survey(search, fit.best, scatter, extra)
    further = [blocking.get(each.shape.prior, ()) if each.shape.prior else () for each in found.obstacles]
    obstacles = [
        replace(each, traded=[*each.traded, *more]) for each, more in zip(found.obstacles, further, strict=True)
    ]
    regions: dict[str, Region] = {}
    for name, constraint in fit.problem.unknown.items():
        if isinstance(constraint, Inequality):
            regions[name] = curves.region_of(fit.best, fit.shape_of(name), fit.allowed(constraint), scatter)
        elif constraint.keep_out:
            own = [each for each in (*obstacles, *surplus) if each.shape.constraint is constraint]
            cores = [each.core[None] for each in own if each.core is not None]
            may = [_drawn_in(each.anywhere, each.shape.prior, least_clearance(fit, name)) for each in own]
            regions[name] = BoxRegion(True, constraint.within, _joined(constraint, may), _joined(constraint, cores))
        else:
            shape = fit.shape_of(name)
            outer = limits.widest(fit.best, shape, shape.prior or constraint.template, scatter)
            regions[name] = BoxRegion(False, constraint.within, outer[None], shape.value[None])
    return Conclusions(regions, found.best, obstacles, surplus, found.rivals)


def least_clearance(fit: BestFit, name: str) -> Floats:
    """How far along each axis even the closest demonstration is taken to stay from an obstacle.

    Without it the largest boxes touch the demonstrations, which are then not safe themselves.
    """
    extents = np.ptp(fit.visited[name].points, axis=0)
    return np.minimum(_LEAST_CLEARANCE * fit.scatter.seen * fit.scatter.deviations[name], _MOST_OF_EXTENT * extents)


def _drawn_in(boxes: Floats, prior: BoxPrior | None, clearance: Floats) -> Floats:
    """Less the clearance on the sides that a demonstration stops."""
    if prior is None:
        return boxes
    stopped = boxes != np.array([prior.lowest[0], prior.highest[1]])
    drawn = (boxes - OUTWARD * clearance * stopped).clip(prior.lowest, prior.highest)
    return np.asarray(drawn[(drawn[:, 0] <= drawn[:, 1]).all(axis=1)])


def either(first: Region, second: Region) -> Region:
    """The region that gives a verdict only where both do."""
    if isinstance(first, BoxRegion) and isinstance(second, BoxRegion):
        low = np.maximum(first.must[:, None, 0], second.must[:, 0]).reshape(-1, first.width)
        high = np.minimum(first.must[:, None, 1], second.must[:, 1]).reshape(-1, first.width)
        must = np.stack([low, high], axis=1)[(low <= high).all(axis=1)]
        return BoxRegion(first.keep_out, first.within, outermost(np.concatenate([first.may, second.may])), must)
    if isinstance(first, AffineRegion) and isinstance(second, AffineRegion):
        vertices, generators = (
            np.vstack([first.vertices, second.vertices]),
            np.vstack([first.generators, second.generators]),
        )
        return AffineRegion(vertices, generators, first.slack)
    raise TypeError("the regions belong to different constraints")


def _joined(constraint: Boxes, parts: Sequence[Floats]) -> Floats:
    return outermost(np.concatenate([np.zeros((0, 2, len(constraint.axes))), *parts]))
