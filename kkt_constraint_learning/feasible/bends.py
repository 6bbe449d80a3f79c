"""The examiner for recorded paths, whose timing does not count.

A shortest path is straight between contacts. So if three samples show that v . x rose and then fell, by more than
the noise, something between the outer two stopped the path from moving along -v / weights. Nothing in that depends on
how fast the path was traced, or how often it was sampled.
"""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints
from ..base.budget import Budget
from ..evidence.collection import Evidence
from ..evidence.known import Normals
from ..evidence.motions import Motion, Path
from .candidates import Balanced, Candidate, Contacts, Direction, contact_normals
from .examiner import Examiner
from .lp import LinearProgram

_DIRECTIONS_A_MOTION = 6


class Bends(Examiner):
    def __init__(self, evidence: Evidence, budget: Budget) -> None:
        super().__init__(evidence, budget)
        self._bends: dict[Motion, tuple[list[Direction], Floats]] = {}

    def _inverse_weights(self, motion: Motion) -> tuple[Floats, Floats]:
        """Each state's 1 / weight, as a centre and a radius; zero where the weight may not be positive."""
        terms, states = self.problem.tasks[motion.task].cost, self.problem.system.states
        counts = np.array([[term.length_of.count(state) for state in states] for term in terms])
        low, high = (ends[[term.weight for term in terms]] @ counts for ends in (self.weights.low, self.weights.high))
        usable = (low > 0) & (low >= 0).all()
        least, most = (np.divide(1, ends, out=np.zeros(len(states)), where=usable) for ends in (high, low))
        return (most + least) / 2, (most - least) / 2

    def _threshold(self, motion: Motion) -> float:
        return 2 * (motion.noise + self.problem.contact_tolerance)

    def _prove(self, motion: Motion, outward: Floats, samples: tuple[int, int, int]) -> Direction | None:
        path, (centre, radius) = cast(Path, motion.form), self._inverse_weights(motion)
        outward = np.where(centre > 0, outward, 0)
        first, top, last = path.samples[list(samples)] @ outward
        if not (
            samples[0] < samples[1] < samples[2]
            and top - max(first, last) > self._threshold(motion) * abs(outward).sum()
        ):
            return None
        rows = motion.variables.rows
        between = (rows >= path.stretch[samples[0]]) & (rows <= path.stretch[samples[2] - 1])
        move = (np.tile(-outward * centre, len(motion.rows)), np.tile(abs(outward) * radius, len(motion.rows)))
        direction = Direction(
            {motion: (move[0] * between, move[1] * between)},
            [[motion.index, int(path.rows[samples[0]]), int(path.rows[samples[2]])]],
            {"demonstration": motion.index, "samples": list(samples), "outward": outward.tolist()},
        )
        return None if direction.blocked_by(motion, path.active).any() else direction

    def _peaks(self, motion: Motion, outward: Floats, first: int, last: int) -> Iterator[tuple[int, int, int]]:
        """The shortest run of samples around the highest one between `first` and `last` that still shows a bend."""
        heights = cast(Path, motion.form).samples @ outward
        top = first + int(heights[first : last + 1].argmax())
        below = np.flatnonzero(heights < heights[top] - self._threshold(motion) * abs(outward).sum() * (1 + 1e-9))
        place = int(np.searchsorted(below, top))
        if 0 < place < len(below):
            yield int(below[place - 1]), top, int(below[place])

    def _catalogue(self, motion: Motion) -> tuple[list[Direction], Floats]:
        """Bends seen across chords of many lengths, shortest first, with their moves as columns."""
        if motion not in self._bends:
            usable = self._inverse_weights(motion)[0] > 0
            samples = cast(Path, motion.form).samples * usable
            found: dict[Any, tuple[Floats, tuple[int, int, int]]] = {}
            for first, last in _chords(cast(Path, motion.form).stretch):
                chord, offsets = samples[last] - samples[first], samples[first : last + 1] - samples[first]
                offsets -= np.outer(offsets @ chord, chord) / max(chord @ chord, 1e-300)
                across = offsets[np.linalg.norm(offsets, axis=1).argmax()]
                for outward in (across, *(np.diag(np.sign(across))[across != 0])) if across.any() else ():
                    unit = outward / abs(outward).sum()
                    for peak in self._peaks(motion, unit, first, last):
                        found.setdefault((peak[0], peak[2], *(4 * unit).round().tolist(), *np.sign(unit)), (unit, peak))
            proved = [self._prove(motion, *each) for each in found.values()]
            bends = sorted(filter(None, proved), key=lambda bend: int(np.count_nonzero(_rows(bend, motion))))
            moves = np.array([bend.moves[motion] for bend in bends]).reshape(len(bends), 2, len(motion.variables))
            self._bends[motion] = bends, np.ascontiguousarray(moves.transpose(1, 2, 0))
        return self._bends[motion]

    def _examine(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> list[Direction]:
        directions = []
        for motion, touched in contacts.items():
            self.budget.check()
            if recalled := self._recall(motion, touched, 0):
                candidate.support[motion] = recalled.support
                continue
            parts = [
                contact_normals(motion, self.problem.unknown[n], c, candidate, widening) for n, c in touched.items()
            ]
            normals = Normals.joined(parts, len(motion.variables))
            bends, (centres, radii) = self._catalogue(motion)
            doubt = normals.spread @ (abs(centres) + radii) + abs(normals.matrix) @ radii
            blocks = normals.matrix @ centres - doubt < -np.array([bend.sliding for bend in bends])
            found = _apart([bends[index] for index in np.flatnonzero(~blocks.any(axis=0))], motion)
            used = np.ones(len(normals), bool)
            if not found and len(self.problem.system.states) > 2:
                found = self._sideways(motion, normals)
            elif not found:
                used[:] = False
                used[blocks.argmax(axis=0) if blocks.size else []] = True
            if not found:
                masks = np.split(used, np.cumsum([len(part) for part in parts]))
                support = {n: c[mask] for (n, c), mask in zip(touched.items(), masks, strict=False)}
                candidate.support[motion] = self._remember(motion, 0, Balanced(self.weights.low, support)).support
            directions += found
        candidate.weights = (self.weights.low + self.weights.high) / 2
        return directions

    def _sideways(self, motion: Motion, normals: Normals) -> list[Direction]:
        """Beyond the plane a contact can face a bend and still not account for it: look for a way past it."""
        path, (centre, radius) = cast(Path, motion.form), self._inverse_weights(motion)
        normals = Normals.joined([normals, path.active], len(motion.variables))
        count, threshold = len(centre), self._threshold(motion)
        fold = sparse.vstack([sparse.eye_array(count)] * len(motion.rows))
        matrix, spread = (normals.matrix @ fold).toarray(), (normals.spread @ fold).toarray()
        stretch = ((abs(normals.matrix) + normals.spread).argmax(axis=1) if len(normals) else np.zeros(0, int)) // count
        slopes, doubts = matrix * centre, spread * (centre + radius) + abs(matrix) * radius
        widest = sorted(self._catalogue(motion)[0], key=lambda bend: -np.count_nonzero(_rows(bend, motion)))
        for bend in _spread_out(widest, motion):
            first, top, last = bend.stored["samples"]
            near = (stretch >= path.stretch[first]) & (stretch <= path.stretch[last - 1])
            rises = path.samples[top] - path.samples[[first, last]]
            # Columns: the positive and negative parts of v, then the least rise beyond the noise.
            rows = np.block([
                [threshold - rises, threshold + rises, np.ones((2, 1))],
                [doubts[near] + slopes[near], doubts[near] - slopes[near], np.zeros((near.sum(), 1))],
                [np.ones((1, 2 * count)), 0],
            ])  # fmt: skip
            limits, upper = np.eye(len(rows))[-1], np.append(np.tile(centre > 0, 2), np.inf)
            values, _ = LinearProgram(-np.eye(len(upper))[-1], rows, limits, np.zeros(len(upper)), upper).solve()
            outward = values[:count] - values[count:-1]
            for peak in self._peaks(motion, outward, first, last) if values[-1] > threshold / 20 else ():
                if (found := self._prove(motion, outward, peak)) and not found.blocked_by(motion, normals).any():
                    return [found]
        return []

    def restore(self, stored: Mapping[str, Any], motions: Mapping[int, Motion]) -> Direction | None:
        first, top, last = stored["samples"]
        outward = np.array(stored["outward"], dtype=float)
        return self._prove(motions[stored["demonstration"]], outward, (max(first, 0), top, last))


def _chords(stretch: Ints) -> Iterator[tuple[int, int]]:
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    for length in np.unique(np.geomspace(2, max(len(starts) - 1, 2), 12).astype(int)).tolist():
        for start in range(1 - length, len(starts) - 2, max(length // 8, 1)):
            yield int(starts[max(start, 0)]), int(starts[min(start + length, len(starts) - 1)])


def _rows(bend: Direction, motion: Motion) -> Floats:
    """For each stretch, how much the bend's direction moves it."""
    return np.asarray(abs(bend.moves[motion][0]).reshape(len(motion.rows), -1).sum(axis=1))


def _apart(bends: list[Direction], motion: Motion) -> list[Direction]:
    """The first few that share no stretch."""
    taken, chosen = np.zeros(len(motion.rows), bool), []
    for bend in bends:
        if not taken[rows := _rows(bend, motion) > 0].any():
            taken |= rows
            chosen.append(bend)
    return chosen[:_DIRECTIONS_A_MOTION]


def _spread_out(bends: list[Direction], motion: Motion) -> list[Direction]:
    """Those that differ from every earlier one in much of their stretches."""
    spans: list[tuple[int, int]] = []
    chosen = []
    for bend in bends:
        first, _, last = bend.stored["samples"]
        if all(abs(first - a) + abs(last - b) > 0.4 * (b - a) for a, b in spans):
            spans.append((first, last))
            chosen.append(bend)
    return chosen
