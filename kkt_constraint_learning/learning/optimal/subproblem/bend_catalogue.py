"""The bends of one recorded path.

A shortest path is straight between contacts. So if three samples show that v . x rose and then fell, by more than the
noise, then v . x peaks at a contact between the outer two, which stops the path from moving along -v / weights. Nothing
in that depends on how fast the path was traced, or how often it was sampled.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....problem.definition import Problem
from ...evidence.known import Normals
from ...evidence.motions import Motion, Path
from ..candidates import SLIDING, Apex, Direction
from ..lp import entries_of
from .descent import Weights

_MOST_STAIRS = 40  # each adds comparisons to the master problem
_STAIRS_A_NOISE = 4  # so that the staircase loses less than the noise does
_SAME_DIRECTION = 1 / 64  # of a unit vector: bends that differ by less count once
_CHORD_LENGTHS = _CHORDS_A_LENGTH = 12  # chords in geometric steps of length, each overlapping the last by most of it
_FEW_STRETCHES = 50  # with more, short chords start at every second one


@dataclass(frozen=True, eq=False)
class Pushes:
    """Normals of contacts on a path. Each acts on one stretch, so it needs only one entry for each state."""

    slopes: Floats  # (n, states): the margin changes by -slopes @ v
    doubts: Floats  # give or take doubts @ |v|
    stretch: Ints


class BendCatalogue:
    """Bend i shows at `samples[i]` (first, top, last), along `outward[i]`. The shortest come first."""

    def __init__(self, problem: Problem, weights: Weights, motion: Motion, path: Path) -> None:
        self._motion, self.path = motion, path
        self.error = motion.noise + problem.contact_tolerance
        # Each state's 1 / weight, as a centre and a radius; zero where the weight may not be positive.
        terms = problem.tasks[motion.task].cost
        counts = np.array([[term.length_of.count(state) for state in problem.system.states] for term in terms])
        low, high = (ends[[term.weight for term in terms]] @ counts for ends in (weights.low, weights.high))
        self.usable = (low > 0) & (low >= 0).all()
        least, most = (np.divide(1, ends, out=np.zeros(len(low)), where=self.usable) for ends in (high, low))
        self._centre, self._radius = (most + least) / 2, (most - least) / 2
        self.known = self.pushes(path.active)
        self.outward, self.samples = self._find()
        unexplained = ~self.blocks(self.known).any(axis=0)
        self.outward, self.samples = self.outward[unexplained], self.samples[unexplained]
        self.apexes = [self._apex(*bend) for bend in zip(self.outward, self.samples, strict=True)]

    def stretches(self, samples: Ints) -> tuple[Any, Any]:
        return self.path.stretch[samples[..., 0]], self.path.stretch[samples[..., 2] - 1]

    def pushes(self, normals: Normals) -> Pushes:
        folded, stretch = np.zeros((2, len(normals), len(self.usable))), np.zeros(len(normals), np.int64)
        for target, source in zip(folded, (normals.matrix, normals.spread), strict=True):
            rows, columns, values = entries_of(source)
            stretch[rows], state = np.divmod(columns, len(self.usable))
            target[rows, state] = values
        doubts = folded[1] * (self._centre + self._radius) + abs(folded[0]) * self._radius
        return Pushes(folded[0] * self._centre, doubts, stretch)

    def blocks(self, pushes: Pushes, outward: Floats | None = None, samples: Ints | None = None) -> Bools:
        """(contacts, bends), for the catalogue's bends or for those given."""
        outward = self.outward if outward is None else outward
        first, last = self.stretches(self.samples if samples is None else samples)
        against = pushes.slopes @ outward.T + pushes.doubts @ abs(outward).T > SLIDING * abs(outward) @ self._centre
        return np.asarray(against & (first <= pushes.stretch[:, None]) & (pushes.stretch[:, None] <= last))

    def peak(self, outward: Floats, first: int, last: int) -> tuple[int, int, int] | None:
        """The shortest run of samples round the highest one between `first` and `last` that still shows a bend."""
        heights = self.path.samples @ outward
        top = first + int(heights[first : last + 1].argmax())
        below = np.flatnonzero(heights < heights[top] - 2.000001 * self.error * abs(outward).sum())
        place = int(below.searchsorted(top))
        return (int(below[place - 1]), top, int(below[place])) if 0 < place < len(below) else None

    def prove(self, outward: Floats, samples: Ints) -> Direction | None:
        """The bend as a direction, if the samples show it and no known constraint accounts for it."""
        motion, path, outward = self._motion, self.path, np.where(self.usable, outward, 0)
        first, top, last = path.samples[samples] @ outward
        shown = (
            0 <= samples[0] < samples[1] < samples[2] and top - max(first, last) > 2 * self.error * abs(outward).sum()
        )
        if not shown or self.blocks(self.known, outward[None], samples[None]).any():
            return None
        start, end = self.stretches(samples)
        move = np.zeros((2, len(motion.rows), len(outward)))
        move[0, start : end + 1], move[1, start : end + 1] = -outward * self._centre, abs(outward) * self._radius
        return Direction(
            {motion: (move[0].ravel(), move[1].ravel())},
            [[motion.index, int(path.rows[samples[0]]), int(path.rows[samples[2]])]],
            {"demonstration": motion.index, "samples": samples.tolist(), "outward": outward.tolist()},
            apex=self._apex(outward, samples),
        )

    def _apex(self, outward: Floats, samples: Ints) -> Apex:
        (start, end), reach = self.stretches(samples), self.path.extent + self.error
        values = self._motion.variables.motion.states[start : end + 1, (outward != 0).argmax()]
        top, span = self.path.samples[samples[1]], (float(values.min()) - reach, float(values.max()) + reach)
        stairs = min(int((span[1] - span[0]) / self.error * _STAIRS_A_NOISE) + 1, _MOST_STAIRS)
        return Apex(outward, float(top @ outward - self.error * abs(outward).sum()), span, stairs)

    def _find(self) -> tuple[Floats, Ints]:
        """Looks across chords of many lengths: square to each, and along each state."""
        points = self.path.samples * self.usable
        found: dict[Any, tuple[Floats, tuple[int, int, int]]] = {}
        tried = set()
        for first, last in _chords(self.path.stretch):
            chord, offsets = points[last] - points[first], points[first : last + 1] - points[first]
            offsets -= np.outer(offsets @ chord, chord) / max(chord @ chord, 1e-300)
            furthest = int((offsets * offsets).sum(axis=1).argmax())
            across = offsets[furthest]
            if across @ across <= 2 * self.error * abs(across).sum():
                continue
            for outward in (across / abs(across).sum(), *np.diag(np.sign(across))[across != 0]):
                key = (first + furthest, *(outward / _SAME_DIRECTION).round().tolist())
                if key not in tried and (peak := self.peak(outward, first, last)):
                    found.setdefault((peak[0], peak[2], *key[1:]), (outward, peak))
                    tried.add(key)
        bends = sorted(found.values(), key=lambda bend: bend[1][2] - bend[1][0])
        outwards = np.reshape([outward for outward, _ in bends], (-1, len(self.usable)))
        return outwards, np.array([peak for _, peak in bends], np.int64).reshape(-1, 3)


def _chords(stretch: Ints) -> Iterator[tuple[int, int]]:
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    for length in np.unique(np.geomspace(2, max(len(starts) - 1, 2), _CHORD_LENGTHS).astype(int)).tolist():
        for start in range(
            1 - length, len(starts) - 2, max(length // _CHORDS_A_LENGTH, 1 if len(starts) < _FEW_STRETCHES else 2)
        ):
            yield int(starts[max(start, 0)]), int(starts[min(start + length, len(starts) - 1)])
