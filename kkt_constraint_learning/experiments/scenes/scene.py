"""A problem together with its true constraints, so that it can demonstrate and judge a model."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import ArrayLike

from ...arrays import Floats, Verdicts
from ...errors import InputError, KktError
from ...files import PathLike, write_atomically
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem, Unknown, build_problem
from ...problem.expressions.program import Program
from ...problem.expressions.terms import variable
from ...problem.loading import problem_from_document
from ...recordings.demonstration import Demonstration
from ...verdict import Verdict
from ..demonstrators.faces import separations
from ..demonstrators.forward import solve_forward

HEADER = "# A generated scene: "


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    problem: Problem  # all that a learner is told, demonstrations included
    truth: Mapping[str, Floats]  # by constraint: boxes (n, 2, axes), or an inequality's parameters
    weights: Floats  # the true ones
    extent: Floats  # (2, states): where states are drawn
    rows: int  # of a demonstration

    @staticmethod
    def build(
        name: str,
        document: Mapping[str, Any],
        truth: Mapping[str, Any],
        rows: int,
        extent: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Scene:
        """A scene with no demonstrations. By default the extent is the joint limits, and the weights are known."""
        problem = problem_from_document(document, Path(__file__).parent)
        if extent is None:
            extent = np.array([problem.system.layout.limits[state] for state in problem.system.states]).T
        if weights is None:
            weights = [weight.low for weight in problem.weights]
        arrays = {key: np.array(values, dtype=float) for key, values in truth.items()}
        return Scene(name, problem, arrays, np.array(weights, dtype=float), np.array(extent, dtype=float), rows)

    @property
    def document(self) -> Mapping[str, Any]:
        return self.problem.document

    @property
    def demonstrations(self) -> tuple[Demonstration, ...]:
        return self.problem.demonstrations

    @property
    def box_counts(self) -> dict[str, int]:
        """The true number of boxes. With `boxes: auto` nothing is guaranteed where fewer explain the data."""
        return {name: len(self.truth[name]) for name, each in self.problem.unknown.items() if isinstance(each, Boxes)}

    def with_demonstrations(self, demonstrations: Iterable[Demonstration]) -> Scene:
        named = [replace(each, name=f"demo_{index + 1:02}.csv") for index, each in enumerate(demonstrations)]
        return replace(self, problem=self.problem.with_demonstrations(named))

    def with_options(self, **options: Any) -> Scene:
        """The same scene with other keys under `demonstrations`, such as `noise`."""
        document = {**self.document, "demonstrations": {**self.document["demonstrations"], **options}}
        problem = build_problem(document, self.problem.system.robot)
        return replace(self, problem=problem.with_demonstrations(self.demonstrations))

    def demonstrate(
        self, start: ArrayLike, goal: ArrayLike, task: int = 0, guess: Demonstration | Floats | None = None
    ) -> Demonstration:
        """A locally optimal motion under the true constraints. Raises SolverFailure if none is found."""
        return solve_forward(self.problem, self.truth, self.weights, start, goal, self.rows, task, guess)

    def clearance(self, values: ArrayLike, constraint: str | None = None) -> Floats:
        """How far each state is inside the true safe set; negative when unsafe.

        With `constraint`, the rows are points in its coordinates. A box's clearance is along its axes, an
        inequality's is its margin. As in a model's queries, constraints on controls and steps are left out.
        """
        values, system = np.asarray(values, dtype=float), self.problem.system
        if constraint is not None:
            found = self.problem.constraint(constraint)
            names = found.space.coordinates
            return self._clearance(found, Program(found.features([variable(each) for each in names]), names)(values))
        least = np.full(values.shape[:-1], np.inf)

        def outputs(program: Program) -> Floats:
            return program(values[..., [system.states.index(name) for name in program.inputs]])

        for known in self.problem.known:
            if system.about_states(known.program):
                margin = outputs(known.program)[..., 0]
                least = np.minimum(least, self.problem.contact_tolerance - abs(margin) if known.equality else margin)
        for each in self.problem.unknown.values():
            if system.about_states(each.program):
                features = outputs(each.program).reshape(*least.shape, each.space.points, -1)
                least = np.minimum(least, self._clearance(each, features).min(axis=-1))
        return least

    def classify(self, values: ArrayLike, constraint: str | None = None) -> Verdicts:
        """The true verdicts, asked as of `Model.classify`. None is unsure."""
        return np.where(self.clearance(values, constraint) >= 0, Verdict.SAFE, Verdict.UNSAFE).astype(np.uint8)

    def safe_states(self, count: int, random: np.random.Generator, clearance: float = 0.0) -> Floats:
        """(count, states), uniform over the part of the extent that has this clearance."""
        found, (low, high) = self.extent[:0], self.extent
        for attempt in range(100):
            states = random.uniform(low, high, ((count + 20) * min(2**attempt, 200), len(low)))
            found = np.vstack([found, states[self.clearance(states) >= clearance]])
            if len(found) >= count:
                return found[:count]
        raise KktError(f"{self.name}: almost no state in its extent is safe")

    def write(self, folder: PathLike) -> Path:
        """Write problem.yaml, demos/ and any URDF, and return the problem file's path."""
        folder = Path(folder)
        try:
            (folder / "demos").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made ({error.strerror}); choose another folder") from None
        files: list[list[str]] = [[] for _ in self.problem.tasks]
        for each in self.demonstrations:
            files[each.task].append(f"demos/{each.name}")
            write_atomically(folder / "demos" / each.name, self._as_csv(each))
        options: dict[str, Any] = {**self.document["demonstrations"], "files": files[0]}
        if "tasks" in options:
            options["tasks"] = [dict(task, files=own) for task, own in zip(options["tasks"], files[1:], strict=True)]
        for section in (options, *options.get("tasks", ())):
            if not section["files"]:
                del section["files"]
        if robot := self.problem.system.robot:
            write_atomically(folder / self.document["system"]["urdf"], robot["urdf"])
        document = {**self.document, "demonstrations": options}
        text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120)
        write_atomically(folder / "problem.yaml", f"{HEADER}{self.name}\n{text}")
        return folder / "problem.yaml"

    def _clearance(self, constraint: Unknown, features: Floats) -> Floats:
        truth = self.truth[constraint.name]
        if isinstance(constraint, Boxes):
            outside = separations(features, truth).max(axis=-1).min(axis=-1, initial=np.inf)
            return np.asarray(outside if constraint.keep_out else -outside)
        margins = features.reshape(*features.shape[:-1], len(constraint.slack), 1 + len(truth)) @ np.append(1, truth)
        return np.asarray((margins + constraint.slack).min(axis=-1))

    def _as_csv(self, motion: Demonstration) -> str:
        system, text = self.problem.system, io.StringIO()
        timed = motion.times is not None
        columns = motion.states if motion.times is None else np.column_stack([motion.times, motion.states])
        controls = [*motion.controls.tolist(), [""] * len(system.controls)]
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*["t"] * timed, *system.states, *system.controls])
        writer.writerows(row + rest for row, rest in zip(columns.tolist(), controls, strict=True))
        return text.getvalue()
