"""How far a demonstration lies from the path that a person would aim for among given constraints.

The person aims for the cheapest path that stays some clearance from each constraint. The *misfit* is the squared change
from the demonstration to that path, in its slowest modes. Where regret only asks that a constraint be in the way, this
asks that it be where the path turns. Lengths are in standard deviations of the noise, and a mode's variance is one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....arrays import Floats, Singles
from .. import _paths
from ..residuals.regret import Walls
from ..residuals.responses import Response, Trace
from ..residuals.scatter import Scatter

CLEARANCES = np.array([0.5, 1.5, 2.6, 4, 6.5, 10], dtype=np.float32)
_REACH = 8.0  # samples that are this much further from a box than the nearest do not touch it
_WAVES = 8  # for each state
_SAMPLES, _FEWEST_ROWS = 600, 32
_BLOCK = 8  # the kernel's


@dataclass(frozen=True, eq=False)
class Fence:
    """Walls, as the change that a unit force on each makes and its distance."""

    pushes: Singles  # (walls, modes)
    distances: Singles

    def gaps(self, clearance: float) -> Singles:
        """A sample that can hardly move, as near an end, is asked to keep less of the clearance."""
        gaps = self.distances - np.float32(clearance)
        return np.where(gaps < 0, gaps * np.minimum(np.linalg.norm(self.pushes, axis=1), 1), gaps)


class Forecast:
    def __init__(self, response: Response, scatter: Scatter, names: Sequence[str]) -> None:
        """`names` are the keep_out constraints."""
        slowest = _slowest(response.moves)
        self.modes = slowest.shape[1]
        slowest = np.pad(slowest, [(0, 0), (0, -self.modes % _BLOCK if self.modes else _BLOCK)])
        self.pull = _singles(response.pull @ slowest / np.sqrt(scatter.unit))
        self._basis = slowest * np.sqrt(scatter.unit)
        self._samples = {
            name: _Samples.of(response.traces[name], self._basis, scatter.deviations[name]) for name in names
        }

    def fence(self, walls: Walls) -> Fence:
        pushes = walls.trace.pushes(walls.samples, walls.normals) @ self._basis
        sizes = np.linalg.norm(pushes, axis=1)
        deviation = np.sqrt((sizes**2).mean()) + 1e-300 if len(sizes) else 1.0
        # Further walls stop no change that is as small as the pull.
        near = (walls.gaps < 2 * _REACH * deviation) & (sizes > 1e-6 * deviation)
        return Fence(_singles(pushes[near] / deviation), _singles(walls.gaps[near] / deviation))

    def fence_round(self, name: str, box: Floats) -> Fence:
        own = self._samples[name]
        pushes, distances = np.empty_like(own.slopes[:, 0], order="C"), np.empty_like(own.points[0])
        count = _paths.walls(own.points, own.slopes, own.scaled(box), _REACH, pushes, distances)
        return Fence(pushes[:count].copy(), distances[:count].copy())

    def misfit(self, pushes: Singles, gaps: Singles) -> float:
        return _paths.misfits(self.pull, pushes, gaps)

    def misfits(self, pushes: Singles, gaps: Singles, name: str, boxes: Floats) -> Floats:
        """(boxes, 1 + clearances): without each further box, then with it. Infinite where plainly worse."""
        own, found = self._samples[name], np.full((len(boxes), len(CLEARANCES)), np.inf, dtype=np.float32)
        samples = own.points, own.slopes, len(own.points)
        without = _paths.misfits(self.pull, pushes, gaps, *samples, own.scaled(boxes), _REACH, CLEARANCES, found)
        return np.column_stack([np.full(len(boxes), without), found])


@dataclass(frozen=True, eq=False)
class _Samples:
    centre: Floats
    deviation: Floats
    points: Singles  # (width, samples)
    slopes: Singles  # (samples, width, modes)

    @staticmethod
    def of(trace: Trace, basis: Floats, deviation: Floats) -> "_Samples":
        count, width = trace.values.shape
        # Rows are thinned out, and neighbouring points keep different ones.
        rows, points = np.divmod(np.arange(count), trace.points)
        kept = (rows + points) % max(min(-(-count // _SAMPLES), len(trace.moves) // _FEWEST_ROWS), 1) == 0
        slopes = (trace.slopes @ (trace.moves @ basis)).reshape(count, width, -1)[kept]
        centre, deviation = trace.values.mean(axis=0), np.maximum(deviation, 1e-3 * deviation.max() + 1e-30)
        return _Samples(
            centre,
            deviation,
            _singles(((trace.values[kept] - centre) / deviation).T),
            _singles(slopes / deviation[:, None]),
        )

    def scaled(self, boxes: Floats) -> Singles:
        return _singles(((boxes - self.centre) / self.deviation).clip(-1e9, 1e9))


def _slowest(moves: Floats) -> Floats:
    """(modes, fewer): the orthonormal changes that move the states most. Faster ones hold the sensor's noise."""
    sizes = np.einsum("rsm,rsm->s", moves, moves)
    scaled = moves / np.sqrt(np.maximum(sizes, 1e-9 * sizes.max() + 1e-300))[:, None]
    flat = scaled.reshape(len(moves) * len(sizes), -1)
    return np.linalg.eigh(flat.T @ flat)[1][:, ::-1][:, : _WAVES * len(sizes)]


def _singles(values: Floats) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)
