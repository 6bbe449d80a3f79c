"""From evidence to the hazard: the expected number of things at each place."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ....arrays import Bools, Floats
from . import constants
from .evidence import Evidence
from .posterior import Crossings, added_counts, crossings_of_boxes, crossings_of_voxels
from .prior import Prior, untouched_boxes
from .voxels import Field


@dataclass(frozen=True, eq=False)
class Posterior:
    swept: Bools
    prior: Prior
    crossings: Crossings  # of the prior's boxes
    added: Floats  # to each box's expected count
    explained: Field  # those boxes, by voxel
    depth: Field  # from the swept volume, in metres


def posterior_of(evidence: Evidence, takes: Collection[int], effort: constants.Effort) -> Posterior:
    voxels, swept = evidence.voxels, evidence.swept(takes)
    bundles = [each for each in evidence.bundles if each.take in takes]
    crossed = crossings_of_voxels(bundles, swept)
    min_size = evidence.constraint.min_size or constants.DEFAULT_MIN_SIZE
    prior = untouched_boxes(voxels, swept, np.diff(crossed.starts) > 0, min_size, effort.boxes)
    crossings = crossings_of_boxes(voxels, crossed, prior.boxes)
    under = [each.paths[each.voxels % voxels.shape[2] < constants.LAYERS_BELOW] for each in bundles]
    known = np.array([np.bitwise_or.reduce(paths) for paths in under], np.uint32)
    added = [added_counts(crossings, prior.weights, known, power, effort.sweeps) for power in constants.POWERS]
    mean = np.mean(added, axis=0)
    return Posterior(swept, prior, crossings, mean, voxels.paint(prior.boxes, mean), voxels.distances(swept))


def hazard_of(evidence: Evidence, posterior: Posterior) -> Field:
    return np.where(posterior.swept, 0, posterior.prior.hazard + posterior.explained + posterior.depth**2)


def evident(evidence: Evidence, posterior: Posterior) -> Bools:
    return (posterior.explained >= constants.EVIDENT) & (posterior.depth >= constants.EVIDENT_DEPTH)
