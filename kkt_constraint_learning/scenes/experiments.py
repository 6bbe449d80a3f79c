"""The scenes of the paper's experiments, by name."""

from collections.abc import Callable

from . import arm, paper_plane, quadrotor
from .scene import Scene

EXPERIMENTS: dict[str, Callable[[], Scene]] = {
    "local-learns-less": paper_plane.local_learns_less,
    "local-learns-all": paper_plane.local_learns_all,
    "global-goes-wrong": paper_plane.global_goes_wrong,
    "cost-set-a": paper_plane.cost_set_a,
    "cost-set-b": paper_plane.cost_set_b,
    "nonlinear": paper_plane.nonlinear,
    "bartender": arm.bartender,
    "arm-ellipse": arm.arm_ellipse,
    "quadrotor": quadrotor.quadrotor,
}
