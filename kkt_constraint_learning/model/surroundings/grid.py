"""Values on cubic voxels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """`values[i, j, k]` fills the voxel whose low corner is `low + pitch * (i, j, k)`, in metres."""

    low: Floats
    pitch: float
    values: NDArray[Any]

    @property
    def high(self) -> Floats:
        return np.asarray(self.low + self.pitch * np.array(self.values.shape))

    def at(self, points: ArrayLike) -> NDArray[Any]:
        """(..., 3) -> the value at each point. A point off the grid gets the nearest voxel's."""
        index = np.floor((np.asarray(points) - self.low) / self.pitch).clip(0, np.array(self.values.shape) - 1)
        return np.asarray(self.values[tuple(np.moveaxis(index.astype(np.intp), -1, 0))])
