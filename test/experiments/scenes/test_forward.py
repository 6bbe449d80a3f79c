from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.errors import SolverFailure
from kkt_constraint_learning.experiments.demonstrators.forward import solve_forward
from kkt_constraint_learning.experiments.scenes.plane import box_scene, ellipse
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.experiments.scenes.scene import Scene

BOX = [(-1, -1), (1, 1)]


def among(*boxes, rows=9, known=()):
    return box_scene("test", boxes, [], rows, known)


def test_the_motion_over_a_box_is_the_one_worked_out_by_hand():
    states = among([(-1.5, -3), (1.5, 1)]).demonstrate((-4, 0), (4, 0)).states
    np.testing.assert_allclose(states[:, 0], np.arange(-4, 5), atol=1e-6)
    np.testing.assert_allclose(states[:, 1], np.array([0, 1, 2, 3, 3, 3, 2, 1, 0]) / 3, atol=1e-5)


def test_the_guess_picks_the_way_round():
    for side in (-1, 1):
        guess = np.array([(-4, 0), (0, 3 * side), (4, 0)])
        assert among(BOX).demonstrate((-4, 0), (4, 0), guess=guess).states[4, 1] == pytest.approx(side, abs=1e-5)


def test_a_detour_round_nothing_is_pulled_straight():
    detour = np.array([(-4, 2), (-3, 5), (3, 5), (4, 2)])
    states = among(BOX, rows=21).demonstrate((-4, 2), (4, 1.5), guess=detour).states
    np.testing.assert_allclose(states, np.linspace((-4, 2), (4, 1.5), 21), atol=1e-6)


def test_a_guess_through_the_middle_does_not_stay_on_the_saddle():
    scene = replace(ellipse(), truth={"glassware": np.array([1.0, 0, 0, -1])}, rows=20)
    assert abs(scene.demonstrate((-2, 0), (2, 0)).states[:, 1]).max() > 0.95


@pytest.mark.parametrize("kind", ["awkward", "corridors", "polytopes"])
def test_no_small_safe_move_of_a_row_is_cheaper(kind):
    """Stronger than stationarity, which a row caught on an edge or at a seam would still satisfy."""
    moves = 1e-3 * np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    for scene in (random_scene(seed, kind, noisy=False) for seed in range(6)):
        system, unit = scene.problem.system, scene.problem.contact_tolerance / 1e-4
        for motion in scene.demonstrations:
            moved = motion.states + unit * np.eye(scene.rows)[1:-1, None, :, None] * moves[:, None]
            moved = moved[scene.clearance(moved).min(axis=-1) >= -1e-9 * unit]
            costs = sum(
                scene.weights[term.weight]
                * np.array(
                    [
                        term.program(system.table(term.program, each, each[1:, :0])).sum()
                        for each in (motion.states, *moved)
                    ]
                )
                for term in scene.problem.tasks[0].cost
            )
            assert len(moved) >= scene.rows and costs.min() >= costs[0] - 1e-8 * unit**2


def test_an_inequality_holds_under_each_of_several_parameter_vectors():
    scene, circles = ellipse(), [[1, 2, 0, 0], [1, -2, 0, 0]]
    states = solve_forward(scene.problem, {"glassware": circles}, [1], (-3, 0.3), (3, 0.3), 31).states
    for centre in ((-1, 0), (1, 0)):
        assert np.linalg.norm(states - centre, axis=1).min() == pytest.approx(1, abs=1e-6)


def test_a_free_goal_stops_at_the_wall_before_its_target():
    room = {"type": "keep_in", "space": ["x"], "within": {"x": [-5, 5]}}
    cost = [{"squared_step": ["x"]}, {"running": "(x - 4)**2"}]
    document = {
        "system": {"states": ["x"]},
        "cost": cost,
        "unknown": {"room": room},
        "demonstrations": {"goal": "free"},
    }
    scene = Scene.build("free", document, {"room": [[[-1], [2]]]}, 6, [[-5], [5]])
    assert scene.demonstrate([0], [0]).states[-1, 0] == pytest.approx(2, abs=1e-6)


def test_the_check_of_the_kkt_conditions_can_fail(kkt_residuals):
    scene = among(BOX)
    motion = scene.demonstrate((-4, 0.5), (4, 0.5))
    assert max(kkt_residuals(scene, motion)) < 0.1
    assert kkt_residuals(among([(-1, -1), (1, 0.9)]), motion)[1] > 100
    assert kkt_residuals(among([(-1.5, -1), (1.5, 1.1)]), motion)[0] > 100


def test_what_cannot_be_done_raises():
    with pytest.raises(SolverFailure, match="start or the goal breaks obstacles"):
        among(BOX).demonstrate((0, 0), (4, 0))
    with pytest.raises(SolverFailure, match="more rows"):
        among(BOX, rows=4, known=["step(x) <= 1"]).demonstrate((-4, 3), (4, 3))
    with pytest.raises(InputError, match="goal needs a number for each of x, y"):
        among(BOX).demonstrate((-4, 0), (4, np.nan))
    with pytest.raises(InputError, match="no parameters for obstacles"):
        solve_forward(among(BOX).problem, {}, [1], (-4, 0), (4, 0), 9)
