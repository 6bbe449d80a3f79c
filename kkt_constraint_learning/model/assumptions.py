"""The guarantee that a problem's noise allows, and what it rests on, in words."""

from collections.abc import Mapping

from ..problem.constraints.boxes import Boxes
from ..problem.definition import Problem


def guarantee_of(problem: Problem) -> str:
    return "estimated" if problem.noise is None else "bounded" if problem.noise else "exact"


def assumptions_of(problem: Problem, box_counts: Mapping[str, int]) -> list[str]:
    lines = _about_surroundings(problem)
    if problem.unknown:
        lines += [_about_demonstrations(problem), "The stated forms and ranges hold the true constraints and cost."]
    if problem.noise and not _is_linear_quadratic(problem):
        lines.append("The noise bound is carried through nonlinear maps to first order, so it is not a strict proof.")
    if problem.recorded and problem.unknown:
        lines.append("Between two samples a recording strays from them by no more than half their distance.")
    for name, constraint in problem.unknown.items():
        if isinstance(constraint, Boxes):
            if constraint.unseen_boxes:
                lines.append(f"{name}: safe only where no further box of size {constraint.min_size:g} could lie.")
            elif constraint.boxes is None and name in box_counts:
                count = box_counts[name]
                lines.append(f"{name}: {count} box(es) explain the demonstrations; it assumes there are no more.")
        if constraint.space.kind == "body_points":
            lines.append(f"{name}: only its {constraint.space.points} body points are checked, not the whole robot.")
        if not problem.system.about_states(constraint.space.program):
            lines.append(f"{name}: is about controls, steps or time, so state queries leave it out.")
    repairs = [f"{each.name}, as read: {note}" for each in problem.demonstrations for note in each.notes]
    more = [f"{len(repairs) - 5} more repairs were made on reading."] if len(repairs) > 5 else []
    return [*lines, *problem.notes, *repairs[:5], *more]


def _about_surroundings(problem: Problem) -> list[str]:
    around = problem.surroundings
    if around is None:
        return []
    return [
        f"{around.name}: the takes touched nothing, and nothing has moved since. "
        f"Then in a safe state no part of the arm is more than {around.tolerance:g} m inside anything.",
        f"{around.name}: a risk is an estimate. It assumes that detours mostly have a cause, "
        + (
            f"and that nothing is thinner than {around.min_size:g} m."
            if around.min_size
            else "and things of usual sizes."
        ),
    ]


def _about_demonstrations(problem: Problem) -> str:
    if problem.noise is None:
        return (
            "The demonstrations are safe and roughly optimal. Verdicts are a best fit; "
            "only the safe side of unseen_boxes is proved."
        )
    if problem.noise:
        return f"Every value of each demonstration is within {problem.noise:g} of a locally optimal one."
    return "The demonstrations are locally optimal."


def _is_linear_quadratic(problem: Problem) -> bool:
    programs = [known.program for task in problem.tasks for known in task.known]
    programs += [constraint.program for constraint in problem.unknown.values()]
    linear = all(program.is_affine for program in programs)
    quadratic = all(term.length_of for task in problem.tasks for term in task.cost)
    return linear and quadratic and not problem.system.dynamics
