"""The evidence in a detour: a bundle of paths between a move and the cheapest one, most of which something blocks."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from .paths import at_rows

PATHS = 32  # in a bundle: one bit each
STEP_SHARES = (0.3, 1.0)  # of the way to the cheapest path; a shorter step stays inside the person's clearance
SCATTER, SCATTER_QUANTILE = 0.7, 0.3  # cheaper paths scatter about as the more direct moves do
LEAK = 0.05  # the share of detours that have no cause


def bundles_of(paths: Sequence[Floats], changes: Sequence[Floats]) -> list[Floats]:
    """For each path (rows, ...) and its change to the cheapest one, (PATHS, rows, ...).

    The scatter has the shape of the other paths' changes.
    """
    random = np.random.default_rng(0)
    sizes = np.array([np.sqrt((change**2).mean()) for change in changes])
    scales = np.quantile(sizes, SCATTER_QUANTILE) / sizes.clip(min=1e-12)
    noises = random.normal(0, SCATTER, (len(paths), PATHS))
    bundles = []
    for path, change, own in zip(paths, changes, noises, strict=True):
        others = random.integers(len(paths), size=PATHS)
        scatter = [
            noise * scales[other] * _like(path, changes[other]) for noise, other in zip(own, others, strict=True)
        ]
        bundles.append(path + np.multiply.outer(np.linspace(*STEP_SHARES, PATHS), change) + scatter)
    return bundles


def _like(path: Floats, change: Floats) -> Floats:
    if len(change) == len(path):
        return change
    return at_rows(change.reshape(len(change), -1), np.linspace(0, len(change) - 1, len(path))).reshape(path.shape)


def log_likelihoods() -> Floats:
    """Of a move, by how many of its cheaper paths are blocked: a share s makes it about 1 / (1 - s) as likely."""
    return -np.log(1 - (1 - LEAK) * np.arange(PATHS + 1) / PATHS)
