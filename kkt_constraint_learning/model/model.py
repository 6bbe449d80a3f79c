"""The learned model: every constraint that explains the demonstrations, ready to be asked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from ..arrays import Verdicts
from ..errors import InputError
from ..files import PathLike, read_text, write_atomically
from ..problem.definition import Problem
from ..problem.expressions.program import Program
from ..problem.expressions.terms import variable
from ..verdict import Verdict
from .checker import Checker, Rule
from .encoding import decode, encode
from .findings import Contact, Findings
from .regions import Region, known_region
from .wording import describe


class Model:
    """Immutable and thread-safe. Make one with `learn` or `load_model`."""

    def __init__(self, problem: Problem, regions: Mapping[str, Region], findings: Findings) -> None:
        self.problem, self.regions, self.findings = problem, dict(regions), findings
        rules = [
            Rule(
                known.text,
                Program([*known.program.terms, -known.program.terms[0]]) if known.equality else known.program,
                known_region(known.equality, problem.contact_tolerance),
            )
            for known in problem.known
        ]
        rules += [Rule(name, each.program, regions[name], each.space) for name, each in problem.unknown.items()]
        self.checker = Checker(self.states, [rule for rule in rules if problem.system.about_states(rule.program)])
        # Constraints on controls, steps or time: only a whole motion can be checked against them.
        self.motion_rules = tuple(rule for rule in rules if rule not in self.checker.rules)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of a state's values, in order."""
        return self.problem.system.states

    @property
    def guarantee(self) -> str:
        """exact, bounded or estimated."""
        return self.findings.guarantee

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(self.findings.assumptions)

    def is_safe(self, state: ArrayLike) -> bool:
        """True only if the state is proved safe. Raises InputError if its length is wrong."""
        return self.checker.is_safe(state)

    def verdict(self, state: ArrayLike) -> Verdict:
        return self.checker.verdict(state)

    def classify(self, states: ArrayLike, constraint: str | None = None) -> Verdicts:
        """(n, states) -> n Verdict values. With `constraint`, the rows are points in that constraint's coordinates."""
        return self.checker_for(constraint).classify(states)

    def classify_box(self, low: ArrayLike, high: ArrayLike, constraint: str | None = None) -> Verdict:
        """A verdict that holds for every point between `low` and `high`."""
        return self.checker_for(constraint).classify_box(low, high)

    def reason(self, state: ArrayLike, constraint: str | None = None) -> str:
        """Which constraint and which body point decide the verdict, in one line."""
        return describe(self.checker_for(constraint), state, self.problem, self.guarantee)

    def contacts(self) -> list[Contact]:
        """Where constraints push on the demonstrations, in one of the explanations."""
        return self.findings.examples[0]["contacts"] if self.findings.examples else []

    def checker_for(self, constraint: str | None) -> Checker:
        """The checker of whole states, or of points in one constraint's coordinates."""
        return self.checker if constraint is None else self._point_checkers[self.problem.constraint(constraint).name]

    @cached_property
    def _point_checkers(self) -> dict[str, Checker]:
        checkers = {}
        for name, constraint in self.problem.unknown.items():
            coordinates = constraint.space.coordinates
            program = Program(constraint.features([variable(each) for each in coordinates]))
            checkers[name] = Checker(coordinates, [Rule(name, program, self.regions[name], constraint.space)])
        return checkers

    def attach(
        self,
        urdf: PathLike,
        frame: str,
        xyz: Sequence[float] = (0, 0, 0),
        rpy: Sequence[float] = (0, 0, 0),
        joints: Sequence[str] | None = None,
    ) -> Model:
        """A model that answers for a robot's joint states, from one learned on a tracked hand or tool.

        The tracked pose sits at `xyz` and `rpy` in `frame`, and was recorded in the robot's root frame.
        """
        from .attachment import attached

        return Model(*attached(self.problem, self.regions, self.findings, urdf, frame, xyz, rpy, joints))

    def to_json(self) -> str:
        return encode(self.problem, self.regions, self.findings)

    def save(self, path: PathLike) -> None:
        """Write one self-contained JSON file, atomically."""
        write_atomically(path, self.to_json())

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets a model cross to a worker process, although the kernel cannot."""
        return model_from_json, (self.to_json(),)


def load_model(path: PathLike) -> Model:
    """Open a file that `Model.save` wrote. Raises InputError if it was cut or edited, or is of a newer format."""
    text = read_text(path)
    try:
        return model_from_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def model_from_json(text: str) -> Model:
    return Model(*decode(text))
