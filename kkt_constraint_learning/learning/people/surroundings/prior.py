"""The prior over things: boxes of many sizes, standing or hanging, wherever no take touched them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ....arrays import Bools, Floats
from . import _voxels, constants
from .voxels import Field, VoxelBoxes, Voxels

_MOST_OF_A_SIZE = 20_000  # candidates; bounds the memory
_TIGHT, _TIGHT_ODDS = 2, 4.0  # a box within this many voxels of the swept volume is kept this many times as often


@dataclass(frozen=True, eq=False)
class Prior:
    hazard: Field  # the expected number of things at each voxel
    boxes: VoxelBoxes  # a weighted sample of the boxes that are in a cheaper path's way
    weights: Floats  # the expected number of things that each stands for


def untouched_boxes(voxels: Voxels, swept: Bools, crossed: Bools, min_size: float, sample: int) -> Prior:
    """Each size is tried on a lattice over the whole grid, so that no pocket of the swept volume is missed."""
    random = np.random.default_rng(0)
    swept_table, crossed_table = voxels.summed(swept), voxels.summed(crossed)
    corners, found = np.zeros(np.prod(voxels.corner_shape)), np.empty((_MOST_OF_A_SIZE, 6), np.int16)
    boxes, weights = [], []
    for lattice, weight in _lattices(voxels, min_size, random):
        count = _voxels.place(voxels.shape, swept_table, crossed_table, lattice, weight, corners, found, 1)
        skip = max(1, -(-count // len(found)))
        if skip > 1:
            _voxels.place(voxels.shape, swept_table, crossed_table, lattice, 0.0, corners, found, skip)
        boxes.append(found[: -(-count // skip)].copy())
        weights.append(np.full(len(boxes[-1]), weight * skip))
    every, weight_of = np.concatenate(boxes), np.concatenate(weights)
    tight = voxels.count_in(swept_table, voxels.grown(every, _TIGHT)) > 0
    odds = np.where(tight, _TIGHT_ODDS, 1.0) * np.sqrt(weight_of)
    chances = (odds * sample / max(odds.sum(), 1e-300)).clip(max=1)
    kept = random.random(len(chances)) < chances
    return Prior(voxels.integrate(corners), every[kept], weight_of[kept] / chances[kept])


def _lattices(
    voxels: Voxels, min_size: float, random: np.random.Generator
) -> Iterator[tuple[NDArray[np.int32], float]]:
    """For each size, its lattice as the kernel takes it, and the expected number of things at each place on it."""
    for kind in constants.KINDS:
        for size in np.rint(_sizes(kind, min_size) / voxels.pitch).astype(int).clip(min=1):
            stride = np.maximum(*((1, size // 6) if kind.standing else (2, size // 3)))
            first, last = 1 - size + random.integers(stride), np.array(voxels.shape) - 1
            if kind.standing:
                first[2] = last[2] = 0
                size[2] += constants.LAYERS_BELOW
            else:
                first[2] = constants.LAYERS_BELOW + random.integers(stride[2])
            cell = np.prod(stride[: 2 if kind.standing else 3] * voxels.pitch)
            yield np.array([size, first, last, stride], np.int32), kind.density / kind.sizes * cell


@lru_cache(maxsize=8)
def _sizes(kind: constants.Kind, min_size: float) -> Floats:
    """Log-uniform in scale and log-normal in proportions, from a low-discrepancy sequence."""
    steps = 1.1347241384015194 ** -np.arange(1, 6)  # powers of the root of x**6 = x + 1
    uniform = (0.5 + np.outer(np.arange(1, kind.sizes + 1), steps)) % 1
    smallest = constants.INSCRIBED * min_size
    scales = smallest * (max(constants.LARGEST, min_size) / smallest) ** uniform[:, :1]
    proportions = np.exp(constants.PROPORTION_SPREAD * np.vectorize(NormalDist().inv_cdf)(uniform[:, 1:4]))
    if kind.standing:
        proportions[:, 2] *= constants.TALLEST ** uniform[:, 4]
    return np.asarray((scales * proportions).clip(min=smallest))
