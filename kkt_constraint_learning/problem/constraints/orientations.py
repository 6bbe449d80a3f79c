"""Keeps roll, pitch and yaw away from where they wrap or lose their meaning."""

import warnings

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..definition import Problem, Unknown

MAX_PITCH = 1.5  # nearer to pi/2, roll and yaw swing too fast to linearise
_NEAR_THE_CUT = 1.5  # radians between the angles on its two sides


def angles_shown(problem: Problem, constraint: Unknown) -> list[Floats]:
    return [constraint.space.locate(problem.system, d.states, d.controls)[:, 0] for d in problem.demonstrations]


def singular_in(problem: Problem, constraint: Unknown) -> str | None:
    """A demonstration whose angles wrap or near the pole in this constraint's space."""
    space = constraint.space
    if not space.wrapping or not problem.demonstrations:
        return None
    shown = angles_shown(problem, constraint)
    columns, centres = [space.coordinates.index(name) for name in space.wrapping], list(space.wrapping.values())
    for demonstration, angles in zip(problem.demonstrations, shown, strict=True):
        at_the_pole = space.kind == "orientation" and abs(angles[:, 1]).max() > MAX_PITCH
        if at_the_pole or abs(np.diff(angles[:, columns], axis=0)).max(initial=0) > np.pi:
            return demonstration.name
    # Separate demonstrations may also sit on either side of the cut, and a box would then span the wrong way round.
    ordered = np.sort(np.vstack(shown)[:, columns] - centres, axis=0)
    across, widest = 2 * np.pi - (ordered[-1] - ordered[0]), np.diff(ordered, axis=0).max(axis=0, initial=0)
    return "some demonstrations" if (across < np.minimum(widest, _NEAR_THE_CUT)).any() else None


def refuse_singular(problem: Problem) -> None:
    for name, constraint in problem.unknown.items():
        if demonstration := singular_in(problem, constraint):
            if constraint.space.kind != "orientation":
                raise InputError(
                    f"unknown.{name}.within: in {demonstration} {' or '.join(constraint.space.wrapping)} passes half a "
                    "turn from the middle of its range; centre the range on the motion"
                )
            raise InputError(
                f"unknown.{name}.space: in {demonstration} roll or yaw crosses pi, or pitch nears pi/2; "
                "set `reference: [roll, pitch, yaw]` to an orientation in the middle of those shown, "
                "or use a frame that turns less"
            )


def references_to_try(problem: Problem, constraint: Unknown) -> list[list[float]]:
    """First a turn about the vertical, which keeps the meaning of roll and pitch; then the mean orientation."""
    from scipy.spatial.transform import Rotation

    angles = np.vstack(angles_shown(problem, constraint))
    yaws = np.sort(angles[:, 2])
    gaps = np.diff(yaws, append=yaws[0] + 2 * np.pi)
    opposite_the_gap = (yaws + gaps / 2)[gaps.argmax()] % (2 * np.pi) - np.pi
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # any angles of that orientation will do
        mean = Rotation.from_euler("xyz", angles).mean().as_euler("xyz")
    return [[0.0, 0.0, round(float(opposite_the_gap), 3)], mean.round(3).tolist()]
