"""A problem's trajectory optimisation as one nonlinear program, built once and solved under many bounds.

Each box constraint adds its points' coordinates as outputs, so the choice of faces changes only bounds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from ...arrays import Bools, Floats
from ...problem.constraints.boxes import Boxes
from ...problem.constraints.inequalities import Inequality
from ...problem.definition import Problem
from ...problem.expressions.derivatives import as_function
from ...problem.expressions.program import Program

_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-10,
    # Force times gap. Any looser, and a face pushes on rows that do not touch it.
    "compl_inf_tol": 1e-12,
    "bound_relax_factor": 0.0,
    "mu_init": 1e-3,
    "max_iter": 200,
    "acceptable_iter": 5,
    "acceptable_tol": 1e-8,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
}


@dataclass(frozen=True, eq=False)
class Iterate:
    variables: Floats  # the states row by row, then the controls
    outputs: Floats
    multipliers: Floats  # positive where an upper bound pushes
    cost: float
    status: str

    @property
    def converged(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Search_Direction_Becomes_Too_Small")


class Transcription:
    """`copies` says under how many parameter vectors each inequality must hold."""

    def __init__(self, problem: Problem, rows: int, task: int, copies: Mapping[str, int]) -> None:
        self.system, self.rows = problem.system, rows
        self._states = casadi.SX.sym("states", len(self.system.states), rows).T
        self._controls = casadi.SX.sym("controls", len(self.system.controls), rows - 1).T
        self._outputs: list[Any] = []
        self._bounds: list[tuple[float, float]] = []
        self.labels: list[str] = []  # what each output belongs to
        self.features: dict[str, slice] = {}  # each box constraint's outputs, by row, point and axis
        weights, chosen = casadi.SX.sym("weights", len(problem.weights)), problem.tasks[task]
        cost = sum(weights[term.weight] * casadi.sum1(self._along(term.program)) for term in chosen.cost)
        if self.system.dynamics:
            self._add("the dynamics", self._along(self.system.dynamics)[: rows - 1, :] - self._states[1:, :], 0, 0)
        for known in chosen.known:
            self._add(known.text, self._along(known.program), 0, 0 if known.equality else np.inf)
        settings = [weights]
        for name, constraint in problem.unknown.items():
            if isinstance(constraint, Boxes):
                self.features[name] = self._add(name, self._along(constraint.program), -np.inf, np.inf)
            else:
                settings += [self._add_inequality(constraint) for _ in range(copies[name])]
        self.lower, self.upper = np.array(self._bounds, dtype=float).reshape(-1, 2).T
        variables = casadi.vertcat(casadi.vec(self._states.T), casadi.vec(self._controls.T))
        program = {"x": variables, "p": casadi.vertcat(*settings), "f": cost, "g": casadi.vertcat(*self._outputs)}
        options = {"ipopt": _IPOPT, "print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        self._solver = casadi.nlpsol("forward", "ipopt", program, options)

        self.fixed = np.zeros(variables.numel(), dtype=bool)
        ends = self.split(self.fixed)[0]
        ends[0], ends[-1] = True, [name in chosen.goal for name in self.system.states]
        outputs, inputs = map(np.array, self._solver.get_function("nlp_jac_g").sparsity_out(1).get_triplet())
        self.movable: Bools = np.zeros(len(self.lower), dtype=bool)  # False where the fixed ends alone decide it
        self.movable[outputs[~self.fixed[inputs.astype(int)]].astype(int)] = True

    def split(self, variables: Any) -> tuple[Any, Any]:
        """Views of the states and the controls."""
        count = self.rows * len(self.system.states)
        controls = variables[count:].reshape(self.rows - 1, len(self.system.controls))
        return variables[:count].reshape(self.rows, -1), controls

    def evaluate(self, variables: Floats, settings: Floats) -> Floats:
        return _flat(self._solver.get_function("nlp_g")(variables, settings))

    def solve(self, guess: Floats, settings: Floats, lower: Floats, upper: Floats) -> Iterate:
        """The fixed ends are the guess's. `settings` are the weights, then each inequality's parameters."""
        found = self._solver(
            x0=guess,
            p=settings,
            lbx=np.where(self.fixed, guess, -np.inf),
            ubx=np.where(self.fixed, guess, np.inf),
            lbg=np.where(self.movable, lower, -np.inf),
            ubg=np.where(self.movable, upper, np.inf),
        )
        status = self._solver.stats()["return_status"]
        return Iterate(_flat(found["x"]), _flat(found["g"]), _flat(found["lam_g"]), float(found["f"]), status)

    def imbalance(self, variables: Floats, settings: Floats, multipliers: Floats) -> float:
        """The largest part of the cost's gradient that these forces leave unbalanced."""
        gradient = self._solver.get_function("nlp_grad")(variables, settings, 1, multipliers)[2]
        return float(abs(_flat(gradient)[~self.fixed]).max(initial=0))

    def _along(self, program: Program) -> Any:
        """(rows where it exists, outputs)."""
        columns = [casadi.SX(column) for column in self.system.inputs(program, self._states, self._controls)]
        rows = self.rows - self.system.lookahead(program)
        return as_function(program).map(rows)(casadi.horzcat(casadi.SX(rows, 0), *columns).T).T

    def _add(self, label: str, values: Any, low: float, high: float) -> slice:
        self._outputs.append(casadi.densify(casadi.vec(values.T)))
        self._bounds += [(low, high)] * values.numel()
        self.labels += [label] * values.numel()
        return slice(len(self.labels) - values.numel(), len(self.labels))

    def _add_inequality(self, constraint: Inequality) -> Any:
        parameters = casadi.SX.sym(constraint.name, len(constraint.parameters))
        features, width = self._along(constraint.program), 1 + len(constraint.parameters)
        equal = np.tile(constraint.slack > 0, constraint.space.points)
        # An equality is two opposite margins, which would leave the solver no interior: keep the first.
        for margin in np.flatnonzero(~equal | (np.cumsum(equal) % 2 == 1)).tolist():
            values = features[:, margin * width : (margin + 1) * width] @ casadi.vertcat(1, parameters)
            self._add(constraint.name, values, 0, 0 if equal[margin] else np.inf)
        return parameters


def _flat(matrix: Any) -> Floats:
    return np.asarray(matrix.full(), dtype=float).ravel()
