"""The subproblem for recorded paths, whose timing does not count: every bend needs a contact."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....arrays import Bools, Ints
from ....budget import Budget
from ....problem.constraints.boxes import Boxes
from ...evidence.collection import Evidence
from ...evidence.motions import Motion, Path
from ..candidates import Balanced, Candidate, Contacts, Direction, contact_normals, state_axes
from ..lp import LinearProgram
from .bend_catalogue import BendCatalogue, Pushes
from .interface import Subproblem

_DIRECTIONS_A_MOTION = 6  # for each candidate; a bend costs no solve, so more are taken than of other directions
_SAME_BEND = 0.4  # of its length: bends whose ends differ by less are tried only once
_LEAST_RISE = 1 / 20  # of the noise: less would not survive `prove`


class Bends(Subproblem):
    def __init__(self, evidence: Evidence, budget: Budget) -> None:
        super().__init__(evidence, budget)
        self._catalogues: dict[Motion, BendCatalogue] = {}
        self.meet(evidence)

    def meet(self, evidence: Evidence) -> None:
        for motion in evidence.motions:
            self.budget.check()
            if motion not in self._catalogues and isinstance(motion.form, Path):
                self._catalogues[motion] = BendCatalogue(self.problem, self.weights, motion, motion.form)

    def _check(self, contacts: Mapping[Motion, Contacts], candidate: Candidate, widening: float) -> list[Direction]:
        directions = []
        for motion, touched in contacts.items():
            self.budget.check()
            bends, unblocked = self._catalogues[motion], np.ones(len(self._catalogues[motion].samples), bool)
            pushes, support = [bends.known], {}
            for name, found in touched.items():
                pushes.append(
                    bends.pushes(contact_normals(motion, self.problem.unknown[name], found, candidate, widening))
                )
                blocks = bends.blocks(pushes[-1]) & self._high_enough(motion, name, found, candidate)
                unblocked &= ~blocks.any(axis=0)
                support[name] = found[blocks.any(axis=1)]
            new = _apart(bends, np.flatnonzero(unblocked))
            if not new and len(bends.usable) > 2 and not self._recall(motion, touched, 0):
                new = _sideways(
                    bends,
                    Pushes(*(np.concatenate(part) for part in zip(*(vars(p).values() for p in pushes), strict=True))),
                )
                if not new:
                    self._remember(motion, 0, Balanced(self.weights.low, touched))
            candidate.support[motion] = support
            directions += new
        candidate.weights = (self.weights.low + self.weights.high) / 2
        return directions

    def _high_enough(self, motion: Motion, name: str, contacts: Ints, candidate: Candidate) -> Bools | bool:
        """(contacts, bends): whether a box that makes the contact also reaches the bend's apex."""
        constraint, bends = self.problem.unknown[name], self._catalogues[motion]
        if not isinstance(constraint, Boxes) or not (axes := state_axes(self.problem, constraint)) or not len(contacts):
            return True
        boxes, reach = candidate.parameters[name], motion.touch[name].reach[contacts // (2 * len(constraint.axes))]
        on = ((boxes[:, 0] <= reach[:, None, 1]) & (reach[:, None, 0] <= boxes[:, 1])).all(axis=2)
        outward = bends.outward[:, list(axes)]
        heights = (boxes[:, :, None, list(axes.values())] * outward).max(axis=1).sum(axis=2)
        counted = np.count_nonzero(bends.outward, axis=1)
        applies = (np.count_nonzero(outward, axis=1) == counted) & (counted <= 2)
        return np.asarray(on @ ((heights >= [apex.lenient for apex in bends.apexes]) | ~applies))

    def restore(self, stored: Mapping[str, Any], motions: Mapping[int, Motion]) -> Direction | None:
        bends = self._catalogues[motions[stored["demonstration"]]]
        return bends.prove(np.array(stored["outward"], dtype=float), np.array(stored["samples"], dtype=np.int64))


def _apart(bends: BendCatalogue, chosen: Ints) -> list[Direction]:
    """The first few of the chosen bends that share no sample."""
    directions: list[Direction] = []
    while len(chosen) and len(directions) < _DIRECTIONS_A_MOTION:
        samples, rest = bends.samples[chosen[0]], chosen[1:]
        if direction := bends.prove(bends.outward[chosen[0]], samples):
            directions.append(direction)
            rest = rest[(bends.samples[rest, 2] < samples[0]) | (bends.samples[rest, 0] > samples[2])]
        chosen = rest
    return directions


def _sideways(bends: BendCatalogue, pushes: Pushes) -> list[Direction]:
    """Beyond the plane a contact can face a bend and still not account for it: look for a way past it."""
    count, threshold, left = len(bends.usable), 2 * bends.error, bends.samples[::-1]
    while len(left):
        samples = left[0]
        left = left[abs(left - samples)[:, ::2].sum(axis=1) > _SAME_BEND * (samples[2] - samples[0])]
        first, last = bends.stretches(samples)
        near = (pushes.stretch >= first) & (pushes.stretch <= last)
        rises = bends.path.samples[samples[1]] - bends.path.samples[samples[::2]]
        slopes, doubts = pushes.slopes[near], pushes.doubts[near]
        # Columns: the positive and negative parts of v, then the least rise beyond the noise.
        rows = np.block([
            [threshold - rises, threshold + rises, np.ones((2, 1))],
            [doubts + slopes, doubts - slopes, np.zeros((len(slopes), 1))],
            [np.ones((1, 2 * count)), 0],
        ])  # fmt: skip
        limits, upper = 1.0 * (np.arange(len(rows)) == len(rows) - 1), np.append(np.tile(bends.usable, 2), np.inf)
        values, _ = LinearProgram(-np.eye(len(upper))[-1], rows, limits, np.zeros(len(upper)), upper).solve()
        outward = values[:count] - values[count:-1]
        peak = bends.peak(outward, samples[0], samples[2]) if values[-1] > _LEAST_RISE * threshold else None
        if peak and not bends.blocks(pushes, outward[None], np.array([peak])).any():
            return list(filter(None, [bends.prove(outward, np.array(peak))]))
    return []
