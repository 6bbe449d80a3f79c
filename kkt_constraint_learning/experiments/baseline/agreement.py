"""The baseline's program: every demonstration is safe, and every cheaper motion is unsafe somewhere.

Written out whole it has binaries for each point of each motion, far more than SCIP can take. Few of them matter, so a
point or a sample gets its rows only once a solution has broken them. Fewer rows admit more, so every bound holds.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...budget import Budget
from ...learning.milp.explanations import Explanations
from ...learning.milp.observations import Observation
from ...learning.milp.program import Affine, Milp
from ...learning.milp.scip import ROUNDING, solve
from ...learning.milp.unknowns import Variables, add_unknown, allow, clearance, forbid
from ...problem.definition import Problem
from .hit_and_run import Sample

_SAMPLES_A_ROUND = 4
_SLACK = 10 * ROUNDING


class Agreement(Explanations):
    def __init__(
        self,
        problem: Problem,
        observations: Sequence[Observation],
        cheaper: Sequence[Sample],
        counts: Mapping[str, int],
    ) -> None:
        milp = Milp()
        unknown = {name: add_unknown(milp, each, counts.get(name, 1)) for name, each in problem.unknown.items()}
        super().__init__(problem, milp, unknown, observations)
        self._rounds = 0  # in which rows came in
        self.excused = milp.binaries((len(cheaper),))  # lets a sample be safe
        self._shown = [(each.keep_out, seen.loosened(each)) for seen in observations for each in unknown.values()]
        gaps = [[(each.keep_out, self._moved(each, sample)) for each in unknown.values()] for sample in cheaper]
        # Short stretches first: they say most, with the fewest binaries.
        self._waiting = dict(sorted(enumerate(gaps), key=lambda item: sum(own[0].shape[0] for _, own in item[1])))

    def exists(self, budget: Budget, narrowed: Milp | None = None, confirm: bool = True) -> bool:
        while True:
            rounds, found = self._rounds, super().exists(budget, narrowed, confirm)
            if narrowed or rounds == self._rounds:
                return found

    def least(self, objective: Affine, budget: Budget, narrowed: Milp | None = None) -> float | None:
        while narrowed is None and not self._is_tight(objective, budget):
            pass
        return super().least(objective, budget, narrowed)

    def excuse_fewest(self, budget: Budget) -> bool:
        """Allows only as many safe samples as there must be. False if not even the demonstrations can be safe."""
        while not self.witnesses:
            if (solution := solve(self.milp, budget, self.excused.sum())) is None:
                return False
            self._keep(solution.values)
        self.milp.require(self.excused.sum().at(self.witnesses[0]) - self.excused.sum())
        return True

    def _is_tight(self, objective: Affine, budget: Budget) -> bool:
        """Whether the minimum breaks none of the rows that are still left out."""
        rounds = self._rounds
        if solution := solve(self.milp, budget, objective):
            self._keep(solution.values)
        return rounds == self._rounds

    def _keep(self, values: Floats) -> None:
        """A solution that breaks rows which were left out is no witness, and brings them in."""
        if self._add_swallowed_points(values) or self._add_safe_samples(values):
            self._rounds += 1
        else:
            super()._keep(values)

    def _add_swallowed_points(self, values: Floats) -> bool:
        added = False
        for keep_out, gaps in self._shown:
            for groups in [[box] for box in gaps] if keep_out else [gaps]:
                clear = clearance(keep_out, groups, values)
                broken = np.flatnonzero(clear < -_SLACK * max(1, abs(clear).max(initial=0)))
                if len(broken):
                    # The deepest point, and the one furthest behind each face, rule out most.
                    furthest = [group[broken].at(values).argmin(axis=0) for group in groups]
                    points = broken[np.unique(np.concatenate([[clear[broken].argmin()], *furthest]))]
                    allow(self.milp, keep_out, [group[points] for group in groups])
                    added = True
        return added

    def _add_safe_samples(self, values: Floats) -> bool:
        excused = self.excused.at(values) > 0.5
        safe = (
            index
            for index, parts in self._waiting.items()
            if not excused[index] and all((clearance(*part, values) > 0).all() for part in parts)
        )
        added = list(itertools.islice(safe, _SAMPLES_A_ROUND))
        for index in added:
            broken = (forbid(self.milp, *part).sum() for part in self._waiting.pop(index))
            self.milp.require(sum(broken, self.excused[index]) - 1)
        return bool(added)

    def _moved(self, variables: Variables, sample: Sample) -> list[Affine]:
        """The gaps of those points of a sample that are not the demonstration's own."""
        program, system = variables.constraint.program, self.problem.system
        width = len(program.outputs) // variables.constraint.space.points
        new, old = (
            program(system.table(program, motion.states, motion.controls)).reshape(-1, width)
            for motion in (sample.motion, self.observations[sample.demonstration].motion)
        )
        return variables.gaps(new[(abs(new - old) > 1e-9).any(axis=1) & np.isfinite(new).all(axis=1)])
