"""From evidence to the hazard: the expected number of things at each place."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ....arrays import Bools, Floats
from . import constants
from .evidence import Evidence
from .posterior import Crossings, added_counts, crossings_of_boxes, crossings_of_voxels
from .prior import Prior, untouched_boxes
from .voxels import Field


@dataclass(frozen=True, eq=False)
class Posterior:
    prior: Prior
    crossings: Crossings  # of the prior's boxes
    added: Floats  # to each box's expected count, by the detours
    explained: Field  # those boxes, by voxel
    avoided: Field  # how many moves would have come by here on a cheaper path
    depth: Field  # the distance from the swept volume, in metres


def posterior_of(evidence: Evidence, takes: Collection[int], effort: constants.Effort) -> Posterior:
    voxels, swept = evidence.voxels, evidence.swept(takes)
    bundles = [each for each in evidence.bundles if each.take in takes]
    crossed = crossings_of_voxels(bundles, swept)
    counts = np.diff(crossed.starts)
    prior = untouched_boxes(voxels, swept, counts > 0, evidence.min_size, effort.boxes)
    crossings = crossings_of_boxes(voxels, crossed, prior.boxes)
    under = [each.paths[each.voxels % voxels.shape[2] < constants.LAYERS_BELOW] for each in bundles]
    known = np.array([np.bitwise_or.reduce(paths) for paths in under], np.uint32)
    added = np.mean(
        [added_counts(crossings, prior.weights, known, each, effort.sweeps) for each in constants.POWERS], 0
    )
    width = 2 * round(constants.AVOIDED_RADIUS / voxels.pitch) + 1
    avoided = ndimage.uniform_filter(counts.reshape(voxels.shape), width, np.float32).ravel().clip(min=0)
    return Posterior(prior, crossings, added, voxels.paint(prior.boxes, added), avoided, voxels.distances(swept))


def hazard_of(evidence: Evidence, posterior: Posterior) -> Field:
    """The posterior, and two terms for where it is wrong: invented boxes can explain real things away."""
    depth = posterior.depth.clip(max=constants.FAR)

    def ramp(length: float) -> Field:
        return np.minimum(depth / np.float32(length), 1)

    clearance = min(constants.CLEARANCE, constants.CLEARANCE_IN_SIZES * evidence.min_size)
    far = ramp(min(constants.FAR, evidence.voxels.farthest))
    unexplained = constants.BY_DISTANCE + constants.BY_AVOIDANCE * posterior.avoided * ramp(constants.AVOIDED_RAMP)
    bayesian = posterior.explained * ramp(clearance) ** 2 + posterior.prior.hazard * far * far * far
    return np.maximum(bayesian + unexplained * depth**2, np.float32(constants.LEAST_HAZARD))


def evident(evidence: Evidence, posterior: Posterior) -> Bools:
    """The core of what is almost certainly there. Its rim may be the room that people leave."""
    return evidence.voxels.distances(posterior.explained < constants.EVIDENT) >= constants.EVIDENT_DEPTH
