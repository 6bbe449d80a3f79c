"""The learned model: every constraint that explains the demonstrations, ready to be asked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from ..arrays import Floats, Verdicts
from ..errors import InputError
from ..files import PathLike, read_text, write_atomically
from ..problem.definition import Problem
from ..problem.expressions.program import Program
from ..problem.expressions.terms import variable
from ..verdict import Verdict
from .checker import Checker, Rule
from .compiled import compiled
from .encoding import decode, encode
from .findings import Contact, Findings
from .regions import Region, known_region
from .surroundings.region import SurroundingsRegion
from .wording import describe


class Model:
    """What was learned, ready to be asked. Immutable and thread-safe. Make one with `learn` or `load_model`.

    A state is a sequence of numbers, one for each name in `states` and in that order, in metres and radians. A state
    that holds a NaN is unsure, with a risk of 1. Every query raises InputError for a state of the wrong length.

    Queries leave out constraints on controls, steps or time, which `check_motion` enforces.
    """

    def __init__(
        self,
        problem: Problem,
        regions: Mapping[str, Region],
        findings: Findings,
        surroundings: SurroundingsRegion | None = None,
    ) -> None:
        if (problem.surroundings is None) != (surroundings is None):
            raise InputError("a model needs learned surroundings exactly when its problem has them; use `learn`")
        self.problem, self.regions, self.findings, self.surroundings = problem, dict(regions), findings, surroundings
        rules = [
            Rule(
                known.text,
                Program([*known.program.terms, -known.program.terms[0]]) if known.equality else known.program,
                known_region(known.equality, problem.contact_tolerance),
            )
            for known in problem.known
        ]
        rules += [Rule(name, each.program, regions[name], each.space) for name, each in problem.unknown.items()]
        on_states = [rule for rule in rules if problem.system.about_states(rule.program)]
        self.checker = Checker(self.states, on_states, surroundings)
        # Constraints on controls, steps or time: only a whole motion can be checked against them.
        self.motion_rules = tuple(rule for rule in rules if rule not in self.checker.rules)
        self.motion_checkers = tuple(Checker(rule.program.inputs, [rule]) for rule in self.motion_rules)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of a state's values, in order."""
        return self.problem.system.states

    @property
    def guarantee(self) -> str:
        """What the verdicts are worth: exact, bounded or estimated."""
        return self.findings.guarantee

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the guarantee rests on, in sentences."""
        return tuple(self.findings.assumptions)

    def is_safe(self, state: ArrayLike, max_risk: float = 0.0) -> bool:
        """Whether a planner may use a state.

        Args:
            state: A value for each of `states`.
            max_risk: From 0 to 1. Above 0, a state that only the surroundings leave unsure is accepted too, if its
                risk is no higher. It has no effect on a model without surroundings.

        Returns:
            True if the state is safe, or is accepted under `max_risk`.

        Raises:
            InputError: The state has the wrong length, or `max_risk` is not from 0 to 1.
        """
        return self.checker.is_safe(state, max_risk)

    def verdict(self, state: ArrayLike) -> Verdict:
        """The verdict of one state, which has a value for each of `states`.

        Returns:
            SAFE if every constraint allows it, UNSAFE if any forbids it, and otherwise UNSURE.

        Raises:
            InputError: The state has the wrong length.
        """
        return self.checker.verdict(state)

    def classify(self, states: ArrayLike, constraint: str | None = None) -> Verdicts:
        """The verdicts of many states, several times as fast as one call each. A large batch uses several cores.

        Args:
            states: Of shape (n, len(self.states)).
            constraint: An unknown constraint's name. The rows are then points in its coordinates, judged by it alone.

        Returns:
            An array of n `Verdict` values, as bytes.

        Raises:
            InputError: The shape or the name is wrong. Surroundings have no coordinates of their own.
        """
        return self.checker_for(constraint).classify(states)

    def risk(self, states: ArrayLike) -> Floats:
        """The chance, from 0 to 1, that the robot touches something in each state.

        The risk is 1 where the state is unsafe, and wherever a constraint other than the surroundings does not say
        safe. Elsewhere it is 0 for a model without surroundings. With them a safe state may have a risk too, since
        `safe` allows a touch within the tolerance.

        Args:
            states: Of shape (n, len(self.states)), or one state.

        Returns:
            An array of shape (n,), or of shape () for one state.

        Raises:
            InputError: The shape is wrong.
        """
        try:
            return self.checker.risks(self.checker.checked(states)[None]).reshape(())
        except InputError:
            return self.checker.risks(states)

    def classify_box(self, low: ArrayLike, high: ArrayLike, constraint: str | None = None) -> Verdict:
        """A verdict that holds for every state in a box.

        Args:
            low: The least value of each state.
            high: The greatest value of each state.
            constraint: As for `classify`.

        Returns:
            SAFE or UNSAFE if one enclosure proves it for the whole box. Otherwise UNSURE; smaller boxes may settle it.

        Raises:
            InputError: A length or the name is wrong.
        """
        return self.checker_for(constraint).classify_box(low, high)

    def reason(self, state: ArrayLike, constraint: str | None = None) -> str:
        """Which constraint and which part of the robot decide a state's verdict, in one line.

        `constraint` is as for `classify`. Raises InputError for a wrong length or name.
        """
        return describe(self.checker_for(constraint), state, self.problem, self.guarantee)

    def contacts(self) -> list[Contact]:
        """Where constraints push on the demonstrations, in one of the explanations. No verdict rests on them."""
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

        The poses must have been recorded in the robot's root frame.

        Args:
            urdf: The robot's URDF or xacro file.
            frame: The link or joint that carries the tracked pose.
            xyz: Where the tracked pose sits in that frame, in metres.
            rpy: How it is turned there, in radians.
            joints: The new model's states. By default, all the moving joints.

        Returns:
            A new model, with no demonstrations.

        Raises:
            InputError: The model is not about one pose alone, or the file, the frame or a joint is wrong.
        """
        from .attachment import attached

        return Model(*attached(self.problem, self.regions, self.findings, urdf, frame, xyz, rpy, joints))

    def to_json(self) -> str:
        """The text of a model file, always in the newest format."""
        tables = compiled(self.problem, self.checker, self.motion_checkers)
        return encode(self.problem, self.regions, self.findings, self.surroundings, tables)

    def save(self, path: PathLike) -> None:
        """Write one self-contained JSON file, atomically. Raises InputError if it cannot be written."""
        write_atomically(path, self.to_json())

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets a model cross to a worker process, although the kernel cannot."""
        return model_from_json, (self.to_json(),)


def load_model(path: PathLike) -> Model:
    """Open a model file of any format up to this release's. It imports NumPy and nothing heavier.

    Args:
        path: A file that `kkt learn` or `Model.save` wrote, of at most 256 MB. It needs no other file.

    Returns:
        The model.

    Raises:
        InputError: The file cannot be read, was cut or edited, or is of a newer format.
    """
    text = read_text(path)
    try:
        return model_from_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def model_from_json(text: str) -> Model:
    return Model(*decode(text))
