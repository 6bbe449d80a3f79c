"""Searches the feasible set by logic-based Benders decomposition.

A SAT solver proposes parameters. A point inside a box, or a cheaper direction that no contact blocks, becomes a clause.
Every clause holds for the whole feasible set, so "no solution" is a proof however few clauses there are.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ...errors import SolverFailure
from ...problem.constraints.boxes import Boxes, BoxPrior
from ..evidence.collection import Evidence
from .candidates import Candidate, Direction, Preference
from .master.box_variables import BoxVariables
from .master.formula import FALSE, TRUE, Formula
from .master.inequality_variables import InequalityVariables
from .master.sat import Undecided
from .subproblem.interface import Subproblem

_NO_PREFERENCE = Preference()

# Limits on effort. Reaching one leaves a question open, which costs coverage and never soundness.
_MOST_FIRST_ROUNDS = 1000  # of checking, until something explains the demonstrations
_MOST_LATER_ROUNDS = 25  # for one of the many questions after that
_MOST_PROPOSALS = 600  # for one question
_MOST_LINEAR_PROPOSALS = 120  # where each costs a linear program
_SYMMETRY_CONFLICTS = 300  # telling boxes apart only saves time, so it may take little


class Search:
    """`counts` gives the number of boxes for each `boxes: auto`. If `tentative`, clauses are only assumptions.

    `proved` replaces constraints' boxes by ones with the narrower ranges that fewer demonstrations proved.
    """

    def __init__(
        self,
        evidence: Evidence,
        subproblem: Subproblem,
        counts: Mapping[str, int],
        directions: Iterable[Direction] = (),
        tentative: bool = False,
        proved: Mapping[str, Sequence[BoxPrior]] | None = None,
    ) -> None:
        self.evidence, self.subproblem, self.counts, self.budget = evidence, subproblem, dict(counts), subproblem.budget
        self.formula, self._tentative = Formula(self.budget), tentative
        self.variables: dict[str, BoxVariables | InequalityVariables] = {}
        self.symmetric: dict[str, list[list[int]]] = {}  # groups of boxes that can still trade places
        for name, constraint in evidence.problem.unknown.items():
            if isinstance(constraint, Boxes):
                priors = (proved or {}).get(name) or constraint.boxes or constraint.numbered(counts[name])
                boxes = BoxVariables(self.formula, evidence, constraint, priors)
                self.variables[name], self.symmetric[name] = boxes, _symmetric_groups(boxes)
            else:
                self.variables[name] = InequalityVariables(self.formula, evidence, constraint)
        self._pieces = [TRUE]
        if len(subproblem.weights.pieces) > 1:
            self._pieces = [self.formula.sat.variable() for _ in subproblem.weights.pieces]
            self.formula.require(self.formula.any_of(self._pieces))
        self.directions: list[Direction] = []
        self.clauses: list[int] = []  # each direction's literal
        self.blocking: list[dict[str, list[int]]] = []  # and its parts: by constraint, a literal for each box
        self.seen: list[Candidate] = []  # explanations so far
        self._earlier: list[Candidate] = []  # of fewer demonstrations, and not yet checked against the rest
        self._proposals = self._last_proposal = 0
        self._tried_for_symmetry: set[tuple[int, str, int]] = set()
        for direction in directions:
            self.budget.check()
            self.add(direction)

    def extend(self, evidence: Evidence) -> None:
        """Go on with more motions after the present ones. Every clause and bound still holds."""
        self.evidence, self._earlier, self.seen = evidence, self.seen, []
        self.subproblem.meet(evidence)
        for variables in self.variables.values():
            variables.meet(evidence)

    def offer(self, candidates: Iterable[Candidate]) -> None:
        """Explanations of fewer demonstrations. Each is checked before it is used."""
        self._earlier += candidates

    def best(self, value: Callable[[Candidate], float]) -> float:
        """The most that any explanation met so far attains. An earlier one that still holds saves a search."""
        best = max(map(value, self.seen))
        hope = max(self._earlier, key=value, default=None)
        if hope is None or value(hope) <= best:
            return best
        self._earlier.remove(hope)
        if all(each.readmit(hope) for each in self.variables.values()) and self._checked(hope):
            self.seen.append(hope)
            return value(hope)
        return best

    def _checked(self, candidate: Candidate) -> bool:
        """False if it was refuted, which adds clauses. If the check fails, it is left with no `weights`."""
        try:
            directions = self.subproblem.check(self.evidence, candidate)
        except SolverFailure:
            candidate.weights, directions = None, []
        for direction in directions:
            self.add(direction)
        return not directions

    def add(self, direction: Direction) -> None:
        blocking = {name: variables.blocking(direction) for name, variables in self.variables.items()}
        others = [] if direction.piece is None else [-self._pieces[direction.piece]]
        clause = self.formula.any_of([*(literal for parts in blocking.values() for literal in parts), *others])
        self.directions.append(direction)
        self.clauses.append(clause)
        self.blocking.append(blocking)
        if not self._tentative:
            self.formula.require(clause)

    def propose(
        self, assumptions: Sequence[int] = (), preference: Preference = _NO_PREFERENCE, conflicts: int | None = None
    ) -> Candidate | None:
        """Parameters that meet the clauses so far and leave the demonstrations safe; None is a proof."""
        self._allow_proposals(preference)
        return self._propose(assumptions, preference, conflicts)

    def _allow_proposals(self, preference: Preference) -> None:
        self._last_proposal = self._proposals + (
            _MOST_PROPOSALS if preference.objective is None else _MOST_LINEAR_PROPOSALS
        )

    def _propose(self, assumptions: Sequence[int], preference: Preference, conflicts: int | None) -> Candidate | None:
        while conflicts is None or self._proposals < self._last_proposal:
            self._proposals += 1
            if (solution := self.formula.sat.solve(assumptions, conflicts)) is None:
                return None
            leaves = self.formula.needed(solution, assumptions)
            candidate = Candidate(piece=int(solution[self._pieces].argmax()))
            # Every constraint gets its turn, so that one solution yields all the clauses that it can.
            if all([each.choose(solution, leaves, preference, candidate) for each in self.variables.values()]):  # noqa: C419
                return candidate
        raise Undecided

    def find(
        self, assumptions: Sequence[int] = (), preference: Preference = _NO_PREFERENCE, conflicts: int | None = None
    ) -> Candidate | None:
        """An explanation of the demonstrations under the assumptions; None proves that there is none.

        Where a check fails or drags on, the candidate is returned unchecked, with no `weights`: taking it for an
        explanation can only make the feasible set look larger. With `conflicts`, may raise Undecided.
        """
        candidate = None
        self._allow_proposals(preference)
        for _ in range(_MOST_LATER_ROUNDS if self.seen else _MOST_FIRST_ROUNDS):
            if (candidate := self._propose(assumptions, preference, conflicts)) is None:
                return None
            if self._checked(candidate):
                break
            if not assumptions and not self.seen:
                self.break_symmetry()
        if candidate:
            self.seen.append(candidate)
        return candidate

    def break_symmetry(self) -> bool:
        """Tell interchangeable boxes apart: where one of them must block a direction, say that the first does.

        That loses no explanation, only renamings of it. It makes each box's ranges mean something, and spares the
        solver from trying every order. True if a box was told apart.
        """
        fixed = False
        shortest_first = sorted(range(len(self.directions)), key=lambda index: _length(self.directions[index]))
        for name, groups in self.symmetric.items():
            for group in list(groups):
                for index in shortest_first:
                    literals = [self.blocking[index][name][box] for box in group]
                    if len(group) < 2 or (index, name, len(group)) in self._tried_for_symmetry or FALSE in literals:
                        continue
                    self._tried_for_symmetry.add((index, name, len(group)))
                    try:
                        if self.propose([-literal for literal in literals], conflicts=_SYMMETRY_CONFLICTS):
                            continue
                    except Undecided:
                        continue
                    self.formula.require(literals[0])
                    groups.append([group.pop(0)])
                    fixed, self._earlier = True, []
        return fixed

    def break_remaining_symmetry(self) -> None:
        """Try every direction once more, now that the clauses are stronger. Call it before proving any range."""
        self._tried_for_symmetry.clear()
        if self.break_symmetry():
            self.seen.clear()  # their boxes may be in another order


def _length(direction: Direction) -> int:
    return sum(last - first + 1 for _, first, last in direction.steps)


def _symmetric_groups(boxes: BoxVariables) -> list[list[int]]:
    named = any("." in name for piece in boxes.constraint.prior for row in piece for name in row.coefficients)
    groups: dict[object, list[int]] = {}
    for box, prior in enumerate(boxes.priors):
        key = box if named else (prior.lowest.tobytes(), prior.highest.tobytes(), repr(prior.links))
        groups.setdefault(key, []).append(box)
    return list(groups.values())
