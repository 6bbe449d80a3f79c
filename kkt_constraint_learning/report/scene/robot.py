"""The robot in a scene: its meshes, and the motions that the slider moves it along."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import trimesh

from ...arrays import Floats
from ...errors import InputError
from ...problem.constraints.spaces import Space
from ...problem.definition import Problem
from ...problem.expressions.program import Program
from ...problem.robot.shapes import decimated, read_shapes
from ...problem.system import System
from ...verdict import Verdict
from ..contents import Contents, View, drawn_rows, subdivided
from ..pictures import palette
from ..suggestions.sampling import locate, state_ranges
from .scene import Mesh, Motion

MAX_POSES = 60_000  # of a part at a row, over all motions: about 3 MB of the page
_ROD_RADIUS, _POINT_RADIUS = 0.02, 0.012  # as shares of the robot's length

Rows = tuple[str, Sequence[str], Floats]  # a motion's name, a label for each row, and the states


@dataclass(frozen=True, eq=False)
class Arm:
    """A robot that can be drawn."""

    parts: Sequence[Mesh]
    poses: Callable[[Floats], Floats]  # (rows, states) -> (rows, parts, 3, 4)
    tip: Callable[[Floats], Floats]  # (rows, states) -> (rows, 3): the point whose path is drawn
    note: str = ""  # for the caption


def arm_with_points(view: View) -> Arm:
    """For a constraint on some points of a robot: its links, or else rods, and those points."""
    problem, space = view.model.problem, view.constraint.space
    system, rods = problem.system, rods_of(problem, space)
    length = sum(float(np.linalg.norm(end)) for _, end in rods) or 1.0
    shapes, note = _links(problem, view.contents.urdf)
    if not shapes:
        for frame, end in rods:
            rod = trimesh.creation.cylinder(_ROD_RADIUS * length, segment=[np.zeros(3), end], sections=16)
            shapes.append((frame, Mesh(rod.vertices, rod.faces, palette.ROBOT)))
    ball = trimesh.creation.icosphere(1, _POINT_RADIUS * length)
    points = list(zip(space.frames, space.offsets, strict=True)) or [(name, (0, 0, 0)) for name in _tracked(system)]
    shapes += [(frame, Mesh(ball.vertices + at, ball.faces, palette.BODY_POINT, smooth=True)) for frame, at in points]
    note = f"Only the robot's green points are checked; some may lie inside its links. {note}".strip()
    frames, parts = zip(*shapes, strict=True)
    return Arm(
        parts, frame_poses(system, frames), lambda rows: locate(problem, view.constraint, rows)[:, view.tip], note
    )


def _links(problem: Problem, urdf: Path | None) -> tuple[list[tuple[str, Mesh]], str]:
    """Each link's collision geometry, or else a note. These models keep the URDF's text, but none of its meshes."""
    robot = problem.system.robot
    if robot is None:
        return [], ""
    try:
        shapes, _ = read_shapes(robot, urdf or Path(problem.document["system"].get("urdf", "robot.urdf")))
    except InputError:
        return [], "It is drawn as rods, because its meshes could not be read; give its URDF's place with --urdf."
    links = {shape.link: [each.triangles for each in shapes if each.link == shape.link] for shape in shapes}
    return [(link, Mesh(*decimated(np.concatenate(each)), palette.ROBOT)) for link, each in links.items()], ""


def _tracked(system: System) -> list[str]:
    return [system.tracked[0]] if system.tracked else []


def rods_of(problem: Problem, space: Space) -> list[tuple[str, Floats]]:
    """From joint to joint, and on to the space's frames: the frame where each rod starts, and its end in that frame."""
    system, robot = problem.system, problem.system.robot
    if robot is None:
        return []
    mount = problem.document["system"].get("mount")
    origins = [joint["name"] for joint in robot["joints"]] + [robot["root"]]  # a parent of -1 is the root
    pairs = [(origins[joint["parent"]], joint["name"]) for joint in robot["joints"]]
    for frame in [mount["frame"]] if mount else dict.fromkeys(space.frames):
        pairs.append((origins[robot["frames"][frame]["joint"]], frame))
    pairs += [(mount["frame"], name) for name in _tracked(system) if mount]
    at_zero = frame_poses(system, [frame for pair in pairs for frame in pair])(np.zeros((1, len(system.states))))
    ends = [(last[:, 3] - first[:, 3]) @ first[:, :3] for first, last in at_zero.reshape(-1, 2, 3, 4)]
    return [(frame, end) for (frame, _), end in zip(pairs, ends, strict=True) if np.linalg.norm(end) > 1e-6]


def frame_poses(system: System, frames: Sequence[str]) -> Callable[[Floats], Floats]:
    """(rows, states) -> (rows, frames, 3, 4). Joints that are neither states nor locked rest at zero."""
    poses = [system.pose(frame) for frame in frames]
    program = Program([part for pose in poses for i in range(3) for part in (*pose.rotation[i], pose.position[i])])

    def evaluate(states: Floats) -> Floats:
        values = np.zeros((len(states), len(program.inputs)))
        for column, name in enumerate(program.inputs):
            if name in system.states:
                values[:, column] = states[:, system.states.index(name)]
        return program(values).reshape(len(states), len(frames), 3, 4)

    return evaluate


def motions_of(contents: Contents, arm: Arm, further: Sequence[Rows] = ()) -> list[Motion]:
    """The plan, each demonstration, any `further` motions and each suggestion, thinned to fit in the page."""
    model, found = contents.model, list[Rows]()
    if contents.plan:
        states = subdivided(contents.plan.states)
        places = np.linspace(0, len(contents.plan.states) - 1, len(states))
        found.append(("the plan", [f"row {place:.1f}" for place in places], states))
    for each in model.problem.demonstrations:
        found.append((each.name, [f"step {row}" for row in range(len(each.states))], each.states))
    found += further
    for number, suggestion in enumerate(contents.suggestions, 1):
        found.append((f"suggestion {number}", ["start", "goal"], np.array([suggestion.start, suggestion.goal])))
    found = [each for each in found if np.isfinite(each[2]).all(axis=1).any()]
    found = found or [("the middle of the joint ranges", [""], state_ranges(model.problem).mean(axis=0)[None])]
    most, motions = max(MAX_POSES // (len(found) * len(arm.parts)), 2), list[Motion]()
    for name, labels, states in found:
        rows = np.flatnonzero(np.isfinite(states).all(axis=1))
        verdicts = model.classify(states[rows])
        risks = model.risk(states[rows]) if model.surroundings else None
        # Thinning must not make a motion look better than it is.
        worst = [int((verdicts != Verdict.SAFE).argmax()), int((verdicts == Verdict.UNSAFE).argmax())]
        worst += [] if risks is None else [int(risks.argmax())]
        kept = sorted({*drawn_rows(len(rows), most), *worst})
        shown = states[rows[kept]]
        motions.append(
            Motion(
                name,
                [labels[row] for row in rows[kept]],
                arm.poses(shown),
                arm.tip(shown)[: 0 if contents.plan and not motions else None],  # the plan stands out already
                [Verdict(each) for each in verdicts[kept].tolist()],
                None if risks is None else risks[kept],
                [model.reason(state) for state in shown],
            )
        )
    return motions
