"""Keeps roll, pitch and yaw away from where they wrap or lose their meaning."""

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from .definition import Problem, Unknown

MAX_PITCH = 1.5  # nearer to pi/2, roll and yaw swing too fast to linearise


def angles_shown(problem: Problem, constraint: Unknown) -> list[Floats]:
    return [constraint.space.locate(problem.system, d.states, d.controls)[:, 0] for d in problem.demonstrations]


def singular_in(problem: Problem, constraint: Unknown) -> str | None:
    """The first demonstration whose angles wrap or near the pole in this constraint's space."""
    if constraint.space.kind == "orientation":
        for demonstration, angles in zip(problem.demonstrations, angles_shown(problem, constraint), strict=True):
            if abs(angles[:, 1]).max() > MAX_PITCH or abs(np.diff(angles, axis=0)).max() > np.pi:
                return demonstration.name
    return None


def refuse_singular(problem: Problem) -> None:
    for name, constraint in problem.unknown.items():
        if demonstration := singular_in(problem, constraint):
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
    mean = Rotation.from_euler("xyz", angles).mean().as_euler("xyz", suppress_warnings=True)
    return [[0.0, 0.0, round(float(opposite_the_gap), 3)], mean.round(3).tolist()]
