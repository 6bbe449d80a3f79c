"""A problem, built from its validated document with NumPy alone, so that a saved model loads quickly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError, unknown_name
from ..recordings.demonstration import Demonstration
from .constraints.boxes import Boxes, build_boxes
from .constraints.inequalities import Inequality, build_inequality
from .constraints.priors import Prior, build_prior
from .constraints.spaces import build_space, wrapped
from .constraints.surroundings import TYPE, Surroundings, build_surroundings
from .costs import CostTerm, Known, Weight, build_cost, build_known, joint_limits
from .robot.body import Body
from .robot.kinematics import Robot
from .system import System, build_system

Unknown = Boxes | Inequality


@dataclass(frozen=True, eq=False)
class Task:
    """What one demonstration minimises and obeys, beside the unknown constraints."""

    cost: tuple[CostTerm, ...]
    known: tuple[Known, ...]  # the problem's, then its own
    goal: tuple[str, ...]  # the states that are fixed at the last row


@dataclass(frozen=True, eq=False)
class Problem:
    """A system, what is known and unknown about its constraints and cost, and demonstrations.

    Make one with `load_problem`. `system.states` names the values of a state, which are in metres and radians.
    """

    document: Mapping[str, Any]  # the problem file, validated and self-contained
    system: System
    weights: tuple[Weight, ...]
    weight_prior: Prior
    known: tuple[Known, ...]  # joint limits included
    unknown: Mapping[str, Unknown]  # those with a stated form; see also `surroundings`
    tasks: tuple[Task, ...]  # the first is the default
    recorded: bool
    noise: float | None  # None stands for `auto`
    stationarity_tolerance: float
    contact_tolerance: float
    demonstrations: tuple[Demonstration, ...] = ()
    surroundings: Surroundings | None = None
    body: Body | None = None  # the robot's geometry, if there are surroundings

    @property
    def notes(self) -> tuple[str, ...]:
        """What loading decided for the user; each becomes an assumption of the model."""
        return tuple(self.document.get("notes", ()))

    @property
    def timeless(self) -> bool:
        """Whether the demonstrations are paths whose timing does not count."""
        programs = [known.program for task in self.tasks for known in task.known]
        programs += [constraint.space.program for constraint in self.unknown.values()]
        lengths = all(term.length_of or (term.hand and self.surroundings) for task in self.tasks for term in task.cost)
        return self.recorded and lengths and not self.system.dynamics and all(map(self.system.about_states, programs))

    def constraint(self, name: str) -> Unknown:
        if self.surroundings and name == self.surroundings.name:
            raise InputError(f"{name}: surroundings have no coordinates of their own; ask about the robot's states")
        if name not in self.unknown:
            raise unknown_name("constraint", name, self.unknown)
        return self.unknown[name]

    def with_demonstrations(self, demonstrations: Iterable[Demonstration]) -> Problem:
        """The same problem with these demonstrations in place of its own. Raises InputError if one does not fit it."""
        chosen = tuple(demonstrations)
        for each in chosen:
            each.check(self.system.layout, len(self.tasks))
        return replace(self, demonstrations=chosen)


def build_problem(document: Mapping[str, Any], robot: Robot | None = None, body: Body | None = None) -> Problem:
    system = build_system(document["system"], robot)
    options = document.get("demonstrations", {})
    surroundings = build_surroundings(document["unknown"], system)
    if surroundings:
        options = {"noise": "auto", "sampling": "recorded", **options}
        if options["noise"] != "auto":
            raise InputError("demonstrations.noise: surroundings are estimated, with no noise bound; set it to auto")
    for section, key in (("system", "attached"), ("demonstrations", "free_space")):
        if document.get(section, {}).get(key) and not surroundings:
            raise InputError(f"{section}.{key}: only `type: surroundings` uses it; add such a constraint, or remove it")
    stated = {name: spec for name, spec in document["unknown"].items() if spec["type"] != TYPE}
    weights: list[Weight] = []
    cost = build_cost(document.get("cost") or [{"squared_step": system.states}], system, weights, "cost")
    known = build_known(document.get("known", ()), system, "known") + joint_limits(system)
    tasks = [Task(cost, known, _goal(options.get("goal", "fixed"), system, "demonstrations.goal"))]
    for index, spec in enumerate(options.get("tasks", ())):
        place = f"demonstrations.tasks[{index}]"
        tasks.append(
            Task(
                build_cost(spec["cost"], system, weights, f"{place}.cost") if "cost" in spec else cost,
                known + build_known(spec.get("known", ()), system, f"{place}.known"),
                _goal(spec["goal"], system, f"{place}.goal") if "goal" in spec else tasks[0].goal,
            )
        )
    noise, tolerances = options.get("noise", 0.0), options.get("tolerances", {})
    named = [weight.name for weight in weights if weight.name.isidentifier()]
    problem = Problem(
        document=document,
        system=system,
        weights=tuple(weights),
        weight_prior=build_prior(document.get("weight_prior"), named, "weight_prior"),
        known=known,
        unknown={name: _unknown(name, spec, system) for name, spec in stated.items()},
        tasks=tuple(tasks),
        recorded=options.get("sampling") == "recorded",
        noise=None if noise == "auto" else noise,
        stationarity_tolerance=tolerances.get("stationarity", 1e-5),
        contact_tolerance=tolerances.get("contact", 1e-4),
        surroundings=surroundings,
        body=body,
    )
    if problem.recorded and not problem.timeless and system.dt is None:
        raise InputError(
            "system.dt: recordings with running costs, powers, steps or dynamics are resampled in time; "
            "give the step, in seconds"
        )
    return problem


def _unknown(name: str, spec: Mapping[str, Any], system: System) -> Unknown:
    place = f"unknown.{name}"
    if spec["type"] == "inequality":
        return build_inequality(name, spec, system, place)
    space = build_space(spec["space"], system, f"{place}.space")
    return build_boxes(name, spec, wrapped(space, system, spec["within"]), place)


def _goal(spec: str | list[str], system: System, place: str) -> tuple[str, ...]:
    if isinstance(spec, str):
        return system.states if spec == "fixed" else ()
    for name in spec:
        if name not in system.states:
            raise unknown_name("state", name, system.states, place)
    return tuple(spec)
