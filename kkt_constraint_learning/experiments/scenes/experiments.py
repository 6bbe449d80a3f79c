"""The scenes of the paper's experiments, by name."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import SolverFailure
from ...recordings.demonstration import Demonstration
from ..demonstrators.person import SimulatedPerson, for_people
from . import arm, paper_plane, quadrotor
from .scene import Scene

_ATTEMPTS = 20


def suboptimal_bartender(seed: int = 0) -> Scene:
    """The bartender's five routes, shown by a simulated person."""
    scene, random = for_people(arm.empty_bartender()), np.random.default_rng(seed)
    shown = [_imitate(scene, np.array(route), random) for route in arm.BARTENDER_ROUTES]
    return replace(scene, name="suboptimal-bartender").with_demonstrations(shown)


def _imitate(scene: Scene, route: Floats, random: np.random.Generator) -> Demonstration:
    """The person keeps clear of the furniture and the limits, so the ends move to the nearest states that do."""
    person, outward = SimulatedPerson(), np.array([[-1], [1]])
    for _ in range(_ATTEMPTS):
        furniture = scene.truth["furniture"] + outward * random.uniform(*person.clearance)
        upright = scene.truth["upright"] - outward * random.uniform(*person.clearance)
        wary = replace(scene, truth={"furniture": furniture, "upright": upright})
        shifts = random.normal(0, 0.15, (3000, route.shape[1]))
        shifts = shifts[np.argsort(np.linalg.norm(shifts, axis=1))]
        start, goal = (end + shifts[(wary.clearance(end + shifts) > 0).argmax()] for end in route[[0, -1]])
        with suppress(SolverFailure):
            return person.perform(scene, wary.demonstrate(start, goal, guess=route).states, random)
    raise SolverFailure("the simulated person cannot follow one of the bartender's routes; try another seed")


EXPERIMENTS: dict[str, Callable[[], Scene]] = {
    "local-learns-less": paper_plane.local_learns_less,
    "local-learns-all": paper_plane.local_learns_all,
    "global-goes-wrong": paper_plane.global_goes_wrong,
    "cost-set-a": paper_plane.cost_set_a,
    "cost-set-b": paper_plane.cost_set_b,
    "nonlinear": paper_plane.nonlinear,
    "bartender": arm.bartender,
    "suboptimal-bartender": suboptimal_bartender,
    "arm-ellipse": arm.arm_ellipse,
    "quadrotor": quadrotor.quadrotor,
}
