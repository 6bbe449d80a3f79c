"""The sides of one constraint's boxes in the formula: containment, contacts, and reading boxes off a solution."""

import math
from collections.abc import Sequence

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....errors import SolverFailure
from ....model.volumes.box_sets import OUTWARD
from ....model.volumes.empty_boxes import SIZE_ROUNDING, grow, swallowed, with_min_size
from ....problem.constraints.boxes import Boxes, BoxPrior
from ...evidence.collection import Evidence
from ...evidence.known import Normals
from ..candidates import Apex, Candidate, Direction, Preference, state_axes
from .formula import FALSE, TRUE, Formula, Value
from .linked_sides import LinkedSides

_PRECISION_WITHOUT_POINTS = 1e-4  # in the space's units; any small value ends the bisection
_POINTS_A_ROUND = 4  # swallowed points that become clauses at once; their neighbours would say much the same


class BoxVariables:
    def __init__(self, formula: Formula, evidence: Evidence, constraint: Boxes, priors: Sequence[BoxPrior]) -> None:
        self._formula, self.constraint, self.priors = formula, constraint, tuple(priors)
        self.name, self._width = constraint.name, len(constraint.axes)
        self.size = constraint.min_size * SIZE_ROUNDING
        self.sides = [[Value(formula, *pair) for pair in zip(*self._prior_ranges(p), strict=True)] for p in priors]
        self._places = {side: (b, f) for b, sides in enumerate(self.sides) for f, side in enumerate(sides)}
        for sides in self.sides:
            for low, high in zip(sides[: self._width], sides[self._width :], strict=True):
                low.stay_below(high, self.size)
        self.linked = LinkedSides.if_needed(formula, constraint, priors, self.sides)
        self._contacts: list[dict[int, int]] = [{} for _ in priors]
        self._on: list[dict[int, int]] = [{} for _ in priors]
        self._held: set[tuple[int, int]] = set()
        self.meet(evidence)

    def meet(self, evidence: Evidence) -> None:
        """Later evidence must only add motions at the end, so that sites keep their numbers."""
        self._evidence = evidence
        # Column-major, since every test runs along the points.
        self.blockers = np.asfortranarray(evidence.shown[self.name].reach)
        self._reach = np.asfortranarray(evidence.touch[self.name].reach)
        if not self.constraint.keep_out and len(self.sides) == 1 and len(self.blockers):
            for axis in range(self._width):
                self.sides[0][axis].narrow(high=self.blockers[:, 1, axis].min())
                self.sides[0][self._width + axis].narrow(low=self.blockers[:, 0, axis].max())

    def _prior_ranges(self, prior: BoxPrior) -> tuple[list[float], list[float]]:
        lowest, highest = with_min_size(prior.lowest, prior.highest, self.size)
        return lowest.ravel().tolist(), highest.ravel().tolist()

    def precision(self) -> Floats:
        """For each axis, how finely a side is worth bounding: a quarter of the doubt about a demonstrated point."""
        if not len(self.blockers):
            return np.full(self._width, _PRECISION_WITHOUT_POINTS)
        return np.asarray(np.median(np.ptp(self.blockers, axis=1), axis=0) / 4)

    def ranges(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each side, (boxes, 2, axes), as proved so far."""
        pairs = np.array([[(side.low, side.high) for side in sides] for sides in self.sides])
        return pairs[..., 0].reshape(-1, 2, self._width), pairs[..., 1].reshape(-1, 2, self._width)

    def reaches(self, box: int, limits: Floats) -> list[int]:
        """For each face, the literal that it lies at `limits` (2, axes) or further out."""
        sides, (lows, highs) = self.sides[box], limits.tolist()
        return [*map(Value.at_most, sides, lows), *map(Value.at_least, sides[self._width :], highs)]

    def stops(self, box: int, limits: Floats) -> list[int]:
        """For each face, the literal that it lies at `limits` or further in."""
        sides, (lows, highs) = self.sides[box], limits.tolist()
        return [*map(Value.at_least, sides, lows), *map(Value.at_most, sides[self._width :], highs)]

    def blocking(self, direction: Direction) -> list[int]:
        """For each box, the literal that one of its faces blocks the direction."""
        found = []
        for motion in direction.moves:
            sensed, first = motion.features[self.name], self._evidence.sites_of(self.name, motion).start
            pushes = direction.pushes(motion, Normals(sensed.jacobian, sensed.spread))
            change, doubt = (part.reshape(-1, self._width) for part in pushes)
            into_min = change if self.constraint.keep_out else -change
            blocked = np.hstack([into_min + doubt, doubt - into_min]) > direction.sliding
            found.append(np.flatnonzero(blocked) + first * 2 * self._width)
        contacts = np.concatenate(found)
        formula, literals = self._formula, []
        for box in range(len(self.sides)):
            literal = formula.any_of(self._contact_literals(box, contacts))
            if direction.apex and literal != FALSE:
                literal = formula.all_of([literal, self._reaches_apex(box, direction.apex)])
            literals.append(literal)
        return literals

    def _reaches_apex(self, box: int, apex: Apex) -> int:
        axes, sides = state_axes(self._evidence.problem, self.constraint), self.sides[box]

        def far_enough(state: int, least: float) -> int:
            if state not in axes:
                return TRUE
            limit, axis = float(least / apex.outward[state]), axes[state]
            return sides[self._width + axis].at_least(limit) if apex.outward[state] > 0 else sides[axis].at_most(limit)

        ways = [[far_enough(*bound) for bound in corner.items()] for corner in apex.corners()]
        return self._formula.any_of(map(self._formula.all_of, ways))

    def _contact_literals(self, box: int, contacts: Ints) -> list[int]:
        known, formula = self._contacts[box], self._formula
        new = np.array([contact for contact in contacts.tolist() if contact not in known], dtype=np.int64)
        for contact, possible in zip(new.tolist(), self._possible(box, new).tolist(), strict=True):
            known[contact] = FALSE
            if possible:
                site, face = divmod(contact, 2 * self._width)
                side, limit = self.sides[box][face], float(self._reach[site].ravel()[face])
                at_face = side.at_least(limit) if face < self._width else side.at_most(limit)
                known[contact] = formula.all_of([at_face, self._on_box(box, site)])
        return [known[contact] for contact in contacts.tolist()]

    def _on_box(self, box: int, site: int) -> int:
        if site not in self._on[box]:
            parts = self.reaches(box, self._reach[site, ::-1])
            if not self.constraint.keep_out:  # nothing pushes on a point that is well inside another safe box
                others = (other for other in range(len(self.sides)) if other != box)
                parts += [self._formula.any_of(self.stops(other, self._reach[site])) for other in others]
            self._on[box][site] = self._formula.all_of(parts)
        return self._on[box][site]

    def possible_contacts(self) -> Bools:
        """(sites, faces): false where the proved ranges rule a contact out."""
        every = np.arange(self._reach.size)
        return np.asarray(np.any([self._possible(box, every) for box in range(len(self.sides))], axis=0)).reshape(
            len(self._reach), 2 * self._width
        )

    def _possible(self, box: int, contacts: Ints) -> Bools:
        """False where the sides' ranges forbid a contact, or the smallest box that makes it swallows a point."""
        (site, face), each = np.divmod(contacts, 2 * self._width), np.arange(len(contacts))
        lowest, highest = (np.repeat(part[box][None], len(contacts), axis=0) for part in self.ranges())
        reach, (end, axis) = self._reach[site], np.divmod(face, self._width)
        highest[:, 0], lowest[:, 1] = np.minimum(highest[:, 0], reach[:, 1]), np.maximum(lowest[:, 1], reach[:, 0])
        lowest[each, end, axis] = np.maximum(lowest[each, end, axis], reach[each, 0, axis])
        highest[each, end, axis] = np.minimum(highest[each, end, axis], reach[each, 1, axis])
        lowest, highest = with_min_size(lowest, highest, self.size)
        possible = np.asarray((lowest <= highest).all(axis=(1, 2)))
        if self.constraint.keep_out:
            cores = np.stack([highest[:, 0], lowest[:, 1]], axis=1)
            for index in np.flatnonzero(possible & (cores[:, 0] < cores[:, 1]).all(axis=1)):
                possible[index] = not swallowed(cores[index], self.blockers).any()
        return possible

    def choose(self, solution: Bools, leaves: Sequence[int], preference: Preference, candidate: Candidate) -> bool:
        """Put boxes that agree with the solution in the candidate, or add a clause against it and return False."""
        aimed = preference.constraint == self.name
        large = preference.large if aimed else self.constraint.keep_out  # otherwise, whichever touches more
        lowest, highest = self._allowed(leaves)
        if self.linked:
            values = self.linked.solve(leaves, preference if aimed else Preference(large=large))
            if values is None:
                return False
            candidate.linear[self.name] = values
            boxes = np.clip(values[: lowest.size].reshape(lowest.shape), lowest, highest)
        else:
            boxes = self._smallest(solution, lowest, highest)
        outer = np.stack([lowest[:, 0], highest[:, 1]], axis=1)
        if self._rule_out_swallowing(boxes, lowest, highest) if self.constraint.keep_out else self._take_in(boxes):
            return False
        if large and not self.linked:
            boxes = (
                self._grown(boxes, outer, preference if aimed else Preference()) if self.constraint.keep_out else outer
            )
        candidate.parameters[self.name], candidate.touching[self.name] = boxes, self.touching(boxes)
        return True

    def readmit(self, candidate: Candidate) -> bool:
        """Whether an earlier candidate still leaves the demonstrations safe; updates its contacts."""
        boxes = candidate.parameters[self.name]
        candidate.touching[self.name] = self.touching(boxes)
        if self.constraint.keep_out:
            return not any(swallowed(box, self.blockers).any() for box in boxes)
        return bool((self._gaps(boxes) <= 0).all())

    def _gaps(self, boxes: Floats) -> Floats:
        return np.asarray(
            np.min([((self.blockers[:, ::-1] - box) * OUTWARD).max(axis=(1, 2)) for box in boxes], axis=0)
        )

    def _allowed(self, leaves: Sequence[int]) -> tuple[Floats, Floats]:
        lowest, highest = self.ranges()
        low, high = lowest.reshape(len(lowest), -1), highest.reshape(len(lowest), -1)
        for leaf in leaves:
            side, threshold = self._formula.comparisons.get(abs(leaf), (None, 0.0))
            if side is None or (place := self._places.get(side)) is None:
                continue
            if leaf > 0:
                low[place] = max(low[place], threshold)
            else:
                high[place] = min(high[place], math.nextafter(threshold, -math.inf))
        return lowest, highest

    def _smallest(self, solution: Bools, lowest: Floats, highest: Floats) -> Floats:
        """The solution's own boxes, which respect every point met so far, shrunk as far as the reasons allow."""
        cells = np.array([[side.interval(solution) for side in sides] for sides in self.sides])
        least, most = cells[..., 0].reshape(lowest.shape), cells[..., 1].reshape(lowest.shape)
        low = np.clip(least[:, 1] - self.size, least[:, 0], most[:, 0])
        high = np.clip(low + self.size, least[:, 1], most[:, 1])
        low = np.clip(high - self.size, low, highest[:, 0])
        return np.stack([low, np.clip(low + self.size, lowest[:, 1], high)], axis=1)

    def _grown(self, boxes: Floats, outer: Floats, preference: Preference) -> Floats:
        if preference.toward is not None:
            wanted = np.maximum(
                np.minimum(preference.toward * OUTWARD, outer[preference.box] * OUTWARD),
                boxes[preference.box] * OUTWARD,
            )
            boxes[preference.box] = grow(boxes[preference.box], wanted * OUTWARD, self.blockers)
        return np.array([grow(*pair, self.blockers, preference.face or 0) for pair in zip(boxes, outer, strict=True)])

    def _rule_out_swallowing(self, boxes: Floats, lowest: Floats, highest: Floats) -> bool:
        broken = False
        for box, sides in enumerate(boxes):
            inside = np.flatnonzero(swallowed(sides, self.blockers))
            if not len(inside):
                continue
            broken, points = True, self.blockers[inside] * OUTWARD
            # First the points with the fewest ways out, then the deepest.
            ways_out = (points >= np.array([highest[box, 0], lowest[box, 1]]) * OUTWARD).sum(axis=(1, 2))
            depth = (sides * OUTWARD - points).min(axis=(1, 2))
            ranked = inside[np.lexsort((-depth, ways_out))]
            for point in ranked[np.unique(np.linspace(0, len(ranked) // 2, _POINTS_A_ROUND).astype(int))].tolist():
                self._note_point(box, point)
                escapes = self.stops(box, self.blockers[point])
                if self.linked:
                    self._formula.require(self._formula.any_of(escapes))
                elif TRUE not in escapes:
                    self._formula.sat.add(escapes)
        return broken

    def _take_in(self, boxes: Floats) -> bool:
        """Require the safe boxes to reach the points that lie furthest outside them."""
        gaps = self._gaps(boxes)
        worst = [point for point in np.argsort(-gaps)[:2].tolist() if gaps[point] > 0]
        for point in worst:
            self._note_point(-1, point)
            ways = [self._formula.all_of(self.reaches(box, self.blockers[point, ::-1])) for box in range(len(boxes))]
            self._formula.require(self._formula.any_of(ways))
        return bool(worst)

    def _note_point(self, box: int, point: int) -> None:
        if (box, point) in self._held:
            raise SolverFailure("the SAT solver's solution breaks a clause about a demonstrated point")
        self._held.add((box, point))

    def touching(self, boxes: Floats) -> Bools:
        """(sites, faces): the contacts that these boxes make."""
        found = np.zeros((len(self._reach), 2 * self._width), bool)
        for box in boxes:
            on = np.flatnonzero(swallowed(np.nextafter(box, OUTWARD * np.inf), self._reach[:, ::-1]))
            found[on] |= (self._reach[on] * OUTWARD >= box * OUTWARD).reshape(len(on), 2 * self._width)
        for box in () if self.constraint.keep_out else boxes:
            found[swallowed(box, self._reach)] = False
        return found
