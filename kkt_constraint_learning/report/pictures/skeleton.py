"""A robot as lines from joint to joint, and on to the frames that a constraint watches."""

import numpy as np

from ...arrays import Floats
from ...problem.expressions.program import Program
from ..contents import View, drawn_rows, subdivided
from ..suggestions.sampling import state_ranges


def bones(view: View, states: Floats) -> Floats:
    """(rows, states) -> (rows, bones, 2 ends, 3). Joints that are no states rest at zero."""
    system = view.model.problem.system
    if system.robot is None:
        return np.zeros((len(states), 0, 2, 3))
    robot, watched = system.robot, list(dict.fromkeys(view.constraint.space.frames))
    mount = view.model.problem.document["system"].get("mount")
    origins = [joint["name"] for joint in robot["joints"]] + [robot["root"]]  # a parent of -1 is the root
    pairs = [(origins[joint["parent"]], joint["name"]) for joint in robot["joints"]]
    for frame in [mount["frame"]] if mount else watched:
        pairs.append((origins[robot["frames"][frame]["joint"]], frame))
    if mount and system.tracked:
        pairs.append((mount["frame"], system.tracked[0]))
    program = Program([part for pair in pairs for frame in pair for part in system.pose(frame).position])
    values = np.zeros((len(states), len(program.inputs)))
    for column, name in enumerate(program.inputs):
        if name in system.states:
            values[:, column] = states[:, system.states.index(name)]
    return program(values).reshape(len(states), len(pairs), 2, 3)


def motions(view: View) -> list[tuple[str, list[str], Floats]]:
    """What the arm can be posed along: a name, a label for each row, and the rows. The first is shown at once."""
    contents, problem = view.contents, view.model.problem
    found = []
    if contents.plan:
        rows = subdivided(contents.plan.states)
        at = np.linspace(0, len(contents.plan.states) - 1, len(rows))
        kept = drawn_rows(len(rows))
        found.append(("the plan", [f"row {at[row]:.1f}" for row in kept], rows[kept]))
    for each in problem.demonstrations:
        kept = drawn_rows(len(each.states))
        found.append((each.name, [f"step {row}" for row in kept], each.states[kept]))
    for number, suggestion in enumerate(contents.suggestions, 1):
        found.append((f"suggestion {number}", ["start", "goal"], np.array([suggestion.start, suggestion.goal])))
    return found or [("middle of the joint ranges", [""], state_ranges(problem).mean(axis=0)[None])]
