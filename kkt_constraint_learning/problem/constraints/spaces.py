"""The coordinates in which a constraint is stated."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...arrays import Floats
from ...errors import InputError, unknown_name
from ..expressions.parsing import parse_expression
from ..expressions.program import Program
from ..expressions.terms import Term, apply
from ..system import System


@dataclass(frozen=True, eq=False)
class Space:
    """`program` gives every coordinate of the first point, then of the second, and so on."""

    kind: str  # names, expressions, position, orientation or body_points
    coordinates: tuple[str, ...]
    program: Program
    frames: tuple[str, ...] = ()  # one for each point, where the space is made of frames
    offsets: tuple[tuple[float, ...], ...] = ()
    reference: tuple[float, ...] = (0.0, 0.0, 0.0)  # what an orientation is measured from
    wrapping: Mapping[str, float] = field(default_factory=dict)  # angles, each within half a turn of its value here

    @property
    def points(self) -> int:
        return len(self.program.outputs) // len(self.coordinates)

    def compose(self, features: Callable[[Sequence[Term]], Sequence[Term]]) -> Program:
        """The program that gives `features` of each point in turn."""
        terms, width = self.program.terms, len(self.coordinates)
        results = [part for start in range(0, len(terms), width) for part in features(terms[start : start + width])]
        return Program(results, self.program.inputs)

    def locate(self, system: System, states: Floats, controls: Floats) -> Floats:
        """(rows, points, coordinates) along a motion."""
        values = self.program(system.table(self.program, states, controls))
        return values.reshape(len(values), self.points, len(self.coordinates))

    def label(self, point: int) -> str:
        """A point's name for people, or "" where the space has no frames."""
        return f"body point {point + 1} (on {self.frames[point]})" if self.points > 1 else "".join(self.frames)


def build_space(spec: Sequence[str] | Mapping[str, Any], system: System, place: str) -> Space:
    space = _build(spec, system, place)
    if stray := [
        name for name in space.program.inputs if system.source(name)[0] not in (*system.states, *system.names)
    ]:
        raise InputError(
            f"{place}: depends on {', '.join(stray)}, which is not a state; "
            "list it under system.joints, or give its value under system.locked"
        )
    return space


def near_centre(angle: Term, centre: float) -> Term:
    """The same angle, within half a turn of `centre`."""
    sin, cos = math.sin(centre), math.cos(centre)
    # An angle that is itself an atan2 is turned before it is taken, so that its own cut at pi disappears.
    y, x = angle.operands if angle.operation == "atan2" else (apply("sin", angle), apply("cos", angle))
    return apply("atan2", y * cos - x * sin, x * cos + y * sin) + centre


def wrapped(space: Space, system: System, within: Mapping[str, Sequence[float]]) -> Space:
    """The space with each continuous angle taken round the middle of its range, so that a full turn changes nothing."""
    turning = system.layout.continuous | ({"roll", "yaw"} if system.tracked else set())
    centres = {name: sum(within[name]) / 2 for name in space.coordinates if name in turning and name in within}
    if space.kind != "names" or not centres:
        return space
    terms = dict(zip(space.coordinates, space.program.terms, strict=True))
    for name, centre in centres.items():
        terms[name] = near_centre(terms[name], centre)
    return replace(space, program=Program(list(terms.values())), wrapping=centres)


def _build(spec: Sequence[str] | Mapping[str, Any], system: System, place: str) -> Space:
    if not isinstance(spec, Mapping):
        for name in spec:
            if name not in system.names:
                raise unknown_name("state or control", name, (*system.states, *system.controls), place)
        if len(set(spec)) < len(spec):
            raise InputError(f"{place}: a name is repeated; list each once")
        return Space("names", tuple(spec), Program([system.names[name] for name in spec]))
    if "orientation" in spec:
        frame, reference = spec["orientation"], tuple(spec.get("reference", (0.0, 0.0, 0.0)))
        angles = Program(system.pose(frame, place).angles(reference))
        return Space("orientation", ("roll", "pitch", "yaw"), angles, (frame,), (), reference, {"roll": 0, "yaw": 0})
    if "position" in spec or "body_points" in spec:
        points = spec.get("body_points") or [{"frame": spec["position"]}]
        frames = tuple(point["frame"] for point in points)
        offsets = tuple(tuple(point.get("offset", (0.0, 0.0, 0.0))) for point in points)
        poses = {frame: system.pose(frame, place) for frame in frames}
        terms = [part for frame, offset in zip(frames, offsets, strict=True) for part in poses[frame].point(offset)]
        kind = "position" if "position" in spec else "body_points"
        return Space(kind, ("x", "y", "z"), Program(terms), frames, offsets)
    terms = [parse_expression(text, system.names, f"{place}.{name}") for name, text in spec.items()]
    return Space("expressions", tuple(spec), Program(terms))
