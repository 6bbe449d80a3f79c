"""Where things probably are, in metres, for people to read."""

import numpy as np
from scipy import ndimage

from ....model.findings import Thing
from ..cheaper import PATHS
from . import constants
from .evidence import Evidence
from .hazard import Posterior

_MOST_THINGS = 12


def likely_things(evidence: Evidence, posterior: Posterior) -> list[Thing]:
    """Round each peak of what the detours add, the connected voxels that are at least half as likely."""
    voxels, things = evidence.voxels, []
    field = posterior.explained.reshape(voxels.shape)
    labels, _ = ndimage.label(field >= constants.LIKELY / 2)
    for label, window in enumerate(ndimage.find_objects(labels), 1):
        left, offset = field[window] * (labels[window] == label), np.array([side.start for side in window])
        taken = np.zeros(left.shape, bool)
        while (peak := left.max()) >= constants.LIKELY:
            top = np.unravel_index(left.argmax(), left.shape)
            parts = ndimage.label(field[window] >= peak / 2)[0]
            own = parts == parts[top]
            if not (own & taken).any():  # or else it is the flank of a higher peak
                places = np.argwhere(own) + offset
                low, high = (voxels.low + voxels.pitch * side for side in (places.min(axis=0), places.max(axis=0) + 1))
                low[2] = max(low[2], voxels.low[2] + constants.LAYERS_BELOW * voxels.pitch)
                things.append(
                    Thing(
                        low=(low.round(3) + 0).tolist(),
                        high=(high.round(3) + 0).tolist(),
                        probability=round(min(float(peak), 0.99), 2),
                        takes=_takes_round(evidence, posterior, offset + top),
                    )
                )
            taken |= own
            left[own] = 0
    return sorted(things, key=lambda thing: -thing["probability"])[:_MOST_THINGS]


def _takes_round(evidence: Evidence, posterior: Posterior, voxel: np.ndarray) -> list[int]:
    """Those of whose cheaper paths the boxes at this voxel block a good share."""
    boxes, crossings = posterior.prior.boxes, posterior.crossings
    weights = posterior.added * ((boxes[:, :3] <= voxel) & (voxel < boxes[:, 3:])).all(axis=1)
    each = np.repeat(weights / weights.sum(), np.diff(crossings.starts))
    entries = crossings.entries[each > 0]
    counts = np.unpackbits(entries["paths"].copy().view(np.uint8)).reshape(-1, PATHS).sum(axis=1)
    shares = np.bincount(entries["group"], each[each > 0] * counts / PATHS, crossings.bundles)
    return sorted({evidence.bundles[group].take for group in np.flatnonzero(shares >= constants.WENT_ROUND).tolist()})
