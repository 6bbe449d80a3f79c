import numpy as np
import pytest
from scipy.optimize import minimize

from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.learning.people.parametric.boxes.candidates import guess_gains
from kkt_constraint_learning.learning.people.parametric.residuals.explanation import Explanation, Shape, Trial
from kkt_constraint_learning.learning.people.parametric.residuals.responses import respond
from kkt_constraint_learning.learning.people.paths import even_path


def cost(states):
    return (np.diff(states, axis=0) ** 2).sum()


@pytest.fixture
def free(table):
    problem = table.shown().problem
    return Explanation.of(Trial([respond(problem, problem.demonstrations[0], np.ones(1))], Budget()))


def test_with_nothing_in_the_way_regret_is_the_cost_above_a_straight_line(free):
    states = free.trial.responses[0].motion.states
    assert free.regret == pytest.approx(cost(states) - cost(np.linspace(states[0], states[-1], len(states))), rel=0.03)


def test_regret_among_walls_agrees_with_a_general_solver(free, table):
    scene = table.empty()
    boxed = free.plus(Shape(scene.problem.unknown["obstacles"], scene.truth["obstacles"][0]))
    pull, walls = free.trial.responses[0].pull, boxed.walls[0][-1]
    pushes = walls.trace.pushes(walls.samples, walls.normals)
    limits = {"type": "ineq", "fun": lambda change: walls.gaps + pushes @ change, "jac": lambda _: pushes}
    found = minimize(lambda u: (u @ u / 2 - pull @ u, u - pull), 0 * pull, jac=True, constraints=limits, tol=1e-14)
    assert boxed.regret == pytest.approx(-found.fun, rel=0.01)
    assert boxed.without(boxed.shapes[0]).regret == pytest.approx(free.regret)
    guess = guess_gains(free, scene.problem.unknown["obstacles"], scene.truth["obstacles"]).item()
    assert 0.5 < guess / (free.regret - boxed.regret) <= 1


def test_jitter_in_a_rest_adds_no_length():
    rest = np.random.default_rng(0).normal(0, 5e-4, (3000, 2))
    path, rows = even_path(np.vstack([rest, np.linspace((0, 0), (1, 0), 100)]), np.ones(2), 11)
    assert path[:, 0] == pytest.approx(np.linspace(0, 1, 11), abs=0.003)
    assert rows[1] > 3000
