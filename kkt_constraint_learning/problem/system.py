"""States, controls and how one row leads to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, unknown_name
from ..recordings.demonstration import Layout
from .expressions.parsing import parse_expression, step_name
from .expressions.program import Program
from .expressions.terms import Term, substitute, term, variable
from .robot.fingers import in_the_arm
from .robot.kinematics import Kinematics, Pose, Robot, moving_joints

POSE_STATES = ("x", "y", "z", "roll", "pitch", "yaw")
TIME = "t"


@dataclass(frozen=True, eq=False)
class System:
    """Every program in a problem takes, by name, some of: states, controls, `step(NAME)` of either, and `t`."""

    layout: Layout
    names: Mapping[str, Term]  # what an expression may mention
    dt: float | None = None
    dynamics: Program | None = None  # gives the next state; with none, any step is possible
    robot: Robot | None = None
    kinematics: Kinematics | None = None
    tracked: tuple[str, Pose] | None = None  # the name and pose of a tracked hand or tool

    @property
    def states(self) -> tuple[str, ...]:
        return self.layout.states

    @property
    def controls(self) -> tuple[str, ...]:
        return self.layout.controls

    def pose(self, frame: str, place: str = "") -> Pose:
        if self.tracked and frame == self.tracked[0]:
            return self.tracked[1]
        frames = [*(self.robot["frames"] if self.robot else ()), *(self.tracked[:1] if self.tracked else ())]
        if not frames:
            raise InputError(f"{place}: frames need a robot or a tracker; set system.urdf or system.pose")
        if frame not in frames or not self.kinematics:
            raise unknown_name("frame", frame, frames, place)
        return self.kinematics.pose(frame)

    def about_states(self, program: Program) -> bool:
        """Whether one state is enough to evaluate it."""
        return set(program.inputs) <= set(self.states)

    def lookahead(self, program: Program) -> int:
        """At how many last rows of a motion it does not exist: controls and steps need a next row."""
        needs = [(name in self.controls) + stepped for name, stepped in map(self.source, program.inputs)]
        return max(needs, default=0)

    def source(self, name: str) -> tuple[str, bool]:
        """The state or control behind an input, and whether the input is its step."""
        stepped = name.startswith("step(") and name not in self.states
        return (name[5:-1] if stepped else name), stepped

    def inputs(self, program: Program, states: Any, controls: Any) -> list[Any]:
        """A column for each input, over the rows where the program exists. Takes NumPy or CasADi matrices."""
        rows = max(states.shape[0] - self.lookahead(program), 0)
        columns = []
        for name, stepped in map(self.source, program.inputs):
            if name in self.states:
                column = states[:, self.states.index(name)]
            elif name in self.controls:
                column = controls[:, self.controls.index(name)]
            else:
                column = np.arange(rows) * (self.dt or 0.0)
            columns.append(column[1 : rows + 1] - column[:rows] if stepped else column[:rows])
        return columns

    def table(self, program: Program, states: Floats, controls: Floats) -> Floats:
        """(rows where it exists, inputs): what to call the program with along a motion."""
        columns = self.inputs(program, states, controls)
        return np.stack(columns, axis=1) if columns else np.zeros((len(states), 0))


def build_system(spec: Mapping[str, Any], robot: Robot | None) -> System:
    layout, kinematics = _layout(spec, robot)
    moving = (*layout.states, *layout.controls)
    for name in moving:
        if moving.count(name) > 1 or name == TIME:
            raise InputError(f"system: the name {name!r} is taken; give each state and control its own, other than t")
    names = {name: variable(name) for name in (*moving, *map(step_name, moving), *([TIME] if "dt" in spec else []))}
    tracked = None
    if "mount" in spec and kinematics:
        # What was learned from a tracker now describes a frame of the robot.
        mount = spec["mount"]
        pose = kinematics.pose(mount["frame"]) @ Pose.from_angles(mount["rpy"], mount["xyz"])
        coordinates = [*pose.position, *pose.angles(spec.get("reference", (0, 0, 0)))]
        names = dict(zip(POSE_STATES, coordinates, strict=True))
        tracked = (spec.get("pose", mount["frame"]), pose)
    elif layout.pose:
        x, y, z, *angles = (names[name] for name in POSE_STATES)
        tracked = (spec["pose"], Pose.from_angles(layout.reference, (x, y, z)) @ Pose.from_angles(angles))
    dynamics = _dynamics(spec, layout, names) if "rates" in spec else None
    return System(layout, names, spec.get("dt"), dynamics, robot, kinematics, tracked)


def _layout(spec: Mapping[str, Any], robot: Robot | None) -> tuple[Layout, Kinematics | None]:
    controls = tuple(spec.get("controls", ()))
    if robot is None and "pose" in spec:
        angles, wrapping = frozenset(POSE_STATES[3:]), frozenset(("roll", "yaw"))
        roll, pitch, yaw = spec.get("reference", (0.0, 0.0, 0.0))
        return Layout(POSE_STATES, controls, {}, angles, wrapping, pose=True, reference=(roll, pitch, yaw)), None
    if robot is None:
        return Layout(tuple(spec["states"]), controls), None
    joints, locked = moving_joints(robot), spec.get("locked", {})
    states = tuple(spec.get("joints") or (name for name in joints if name not in locked))
    for name in (*states, *locked):
        if name not in joints:
            raise unknown_name("joint (fixed and mimic joints are no states)", name, joints, "system")
        if name in states and name in locked:
            raise InputError(f"system: {name!r} is under both joints and locked; keep one")
        if locked.get(name) and not joints[name]["multiplier"]:
            raise InputError(f"system.locked: the axis of {name} is zero; give it one in the URDF, or lock it at 0")
    if not states:
        raise InputError("system: the robot has no moving joint; check the URDF and `locked`")
    layout = Layout(
        states,
        controls,
        limits={name: (limits[0], limits[1]) for name in states if (limits := joints[name]["limits"])},
        angles=frozenset(name for name in states if joints[name]["kind"] != "prismatic"),
        continuous=frozenset(name for name in states if joints[name]["kind"] == "continuous"),
        chain=tuple(name for name in joints if name in states),
        locked={
            name: (locked[name], joints[name]["kind"] != "prismatic") for name in in_the_arm(robot, locked, states)
        },
    )
    return layout, Kinematics(robot, {n: term(locked[n]) if n in locked else variable(n) for n in joints})


def _dynamics(spec: Mapping[str, Any], layout: Layout, names: Mapping[str, Term]) -> Program:
    for name in spec["rates"]:
        if name not in layout.states:
            raise unknown_name("state", name, layout.states, "system.rates")
    if missing := [name for name in layout.states if name not in spec["rates"]]:
        raise InputError(f"system.rates: no rate for {', '.join(missing)}; give one for each state")
    allowed = {name: names[name] for name in (*layout.states, *layout.controls, TIME)}
    rates = [parse_expression(spec["rates"][name], allowed, f"system.rates.{name}") for name in layout.states]
    dt, now = spec["dt"], [names[name] for name in layout.states]

    def advance(slopes: list[Term], by: float) -> list[Term]:
        return [state + slope * by for state, slope in zip(now, slopes, strict=True)]

    def rates_after(slopes: list[Term], by: float) -> list[Term]:
        return substitute(rates, {**dict(zip(layout.states, advance(slopes, by), strict=True)), TIME: names[TIME] + by})

    if spec.get("integrator", "euler") == "rk4":
        second = rates_after(rates, dt / 2)
        third = rates_after(second, dt / 2)
        fourth = rates_after(third, dt)
        rates = [(a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(rates, second, third, fourth, strict=True)]
    return Program(advance(rates, dt))
