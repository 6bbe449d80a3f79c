"""A motion of a given number of steps as a nonlinear program, whose walls are its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from ...arrays import Floats
from ...model.model import Model
from ...problem.expressions.derivatives import as_function
from ...problem.expressions.program import Program
from ...problem.system import TIME
from .corridor import Corridor

PENALTY = 300.0  # for each unit by which a step is behind a wall, where the cost's slope is at most 1
SMOOTHNESS = 1e-3  # keeps states and controls that the cost does not mention from wandering
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-4,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "max_iter": 150,
    "mu_strategy": "adaptive",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}


@dataclass(frozen=True, eq=False)
class Solution:
    states: Floats
    controls: Floats
    cost: float  # with PENALTY for what it crosses
    crossing: float  # how far it is behind a wall, at worst


class MotionProgram:
    """Walls may be crossed at a price, so a poor guess at them still gives a motion to draw better ones round."""

    def __init__(self, model: Model, steps: int, corridors: Sequence[Corridor], walls: Sequence[Floats]) -> None:
        """`walls` gives only the shapes."""
        self._system = system = model.problem.system
        self._states = casadi.SX.sym("states", len(system.states), steps + 1).T
        self._controls = casadi.SX.sym("controls", len(system.controls), steps).T
        weights = _weights(model)
        cost = sum(
            weights[term.weight] * casadi.sum1(self._along(term.program)) for term in model.problem.tasks[0].cost
        )
        for values in (self._states, self._controls):
            cost += SMOOTHNESS * casadi.sumsqr(values[1:, :] - values[:-1, :]) if min(values.shape) else 0
        defects = casadi.SX(0, 1)
        if system.dynamics:
            defects = casadi.vec(self._along(system.dynamics)[:steps, :] - self._states[1:, :])
        gaps, slacks, settings = [casadi.SX(0, 1)], [casadi.SX(0, 1)], [casadi.SX(0, 1)]
        for corridor, shaped in zip(corridors, walls, strict=True):
            for collected, part in zip((gaps, slacks, settings), self._gaps(corridor, shaped.shape), strict=True):
                collected.append(part)
        slack, penalty = casadi.vertcat(*slacks), casadi.SX.sym("penalty")
        motion = casadi.vertcat(casadi.vec(self._states.T), casadi.vec(self._controls.T))
        self._slope = casadi.Function("slope", [motion], [casadi.norm_inf(casadi.gradient(cost, motion))])
        program = {
            "x": casadi.vertcat(motion, slack),
            "p": casadi.vertcat(penalty, *settings),
            "f": cost + penalty * casadi.sum1(slack),
            "g": casadi.densify(casadi.vertcat(defects, *gaps)),
        }
        options = {"ipopt": _IPOPT, "print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        self._solver = casadi.nlpsol("plan", "ipopt", program, options)
        self._slacks = slack.numel()
        self._upper = np.where(np.arange(program["g"].numel()) < defects.numel(), 0, np.inf)

    def solve(self, states: Floats, controls: Floats, walls: Sequence[Floats]) -> Solution:
        """From this guess, whose first and last rows are kept. The result may be anything: check it."""
        guess = np.concatenate([states.ravel(), controls.ravel(), np.zeros(self._slacks)])
        lower, upper = np.full_like(guess, -np.inf), np.full_like(guess, np.inf)
        lower[len(guess) - self._slacks :] = 0
        for bound in (lower, upper):
            bound[: states.size].reshape(states.shape)[[0, -1]] = states[[0, -1]]
        penalty = PENALTY * max(1.0, float(self._slope(guess[: states.size + controls.size])))
        settings = np.concatenate([[penalty], *(each.ravel() for each in walls)])
        found = self._solver(x0=guess, p=settings, lbx=lower, ubx=upper, lbg=0, ubg=self._upper)
        rows, inputs, slacks = np.split(found["x"].full().ravel(), [states.size, states.size + controls.size])
        crossing = slacks.max(initial=0) if self._solver.stats()["success"] else np.inf
        cost = float(found["f"]) - (penalty - PENALTY) * slacks.sum()
        return Solution(rows.reshape(states.shape), inputs.reshape(controls.shape), cost, crossing)

    def _along(self, program: Program, share: float = 0.0, rows: int | None = None) -> Any:
        """(rows, outputs), this share of the way to each next row."""
        system = self._system
        rows = self._states.shape[0] - system.lookahead(program) if rows is None else rows
        columns = [casadi.SX(each)[:rows] for each in system.inputs(program, self._states, self._controls)]
        for index, name in enumerate(program.inputs if share else ()):
            if name in system.states:
                following = self._states[1 : rows + 1, system.states.index(name)]
                columns[index] = (1 - share) * columns[index] + share * following
            elif name == TIME:
                columns[index] += share * (system.dt or 0.0)
        if not rows:
            return casadi.SX(0, len(program.outputs))
        return as_function(program).map(rows)(casadi.horzcat(casadi.SX(rows, 0), *columns).T).T

    def _gaps(self, corridor: Corridor, shape: tuple[int, ...]) -> tuple[Any, Any, Any]:
        """How far each sample is in front of each wall, slack included; the slacks; the walls."""
        steps, points, count, size = shape
        walls = casadi.SX.sym("walls", size, steps * points * count)
        slacks = casadi.SX.sym("slacks", steps * points * count)
        if not slacks.numel():
            return slacks, slacks, slacks
        owners = np.repeat(np.arange(steps * points), count).tolist()
        gaps = []
        for share in corridor.shares:
            features = casadi.reshape(self._along(corridor.rule.program, share, steps).T, size - 1, steps * points)
            gaps.append((casadi.sum1(walls[:-1, :] * features[:, owners]) + walls[-1, :]).T + slacks)
        return casadi.vertcat(*gaps), slacks, casadi.vec(walls)


def _weights(model: Model) -> Floats:
    """The demonstrator's, in one explanation, scaled to at most 1. A negative one could leave no cheapest motion."""
    examples, stated = model.findings.examples, model.problem.weights
    weights = np.array([(each.low + each.high) / 2 for each in stated])
    if examples and len(examples[0]["weights"]) == len(stated):
        weights = np.array(examples[0]["weights"])
    weights = np.maximum(weights, 0)
    return np.asarray(weights / (weights.max(initial=0) or 1))
