import sys

import numpy as np
import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.experiments.cells.cell import furnish, make_cell
from kkt_constraint_learning.experiments.cells.world import along
from kkt_constraint_learning.experiments.simulator.physics import Physics
from kkt_constraint_learning.experiments.simulator.teleoperation import hand_motion, tool_poses, toward
from kkt_constraint_learning.experiments.simulator.trajectories import SPEED, commanded, timed

pytest.importorskip("mujoco")
pytestmark = pytest.mark.usefixtures("example_robots")


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_contacts_agree_with_the_meshes_to_three_millimetres(seed):
    cell = make_cell(seed, takes=1, fresh=0, probes=600, tasks=2)
    physics, clearance = Physics(cell.world, cell.tasks[0, 0]), cell.probes[:, -1]
    others = [{contact.other for contact in physics.place(state)} for state in cell.probes[:, :-1]]
    touches = np.array([bool(each - set(cell.world.arm.links)) for each in others])
    assert clearance[touches].max() < 0.003 and clearance[~touches].min() > -0.001


def test_a_link_that_touches_another_is_a_contact(cell):
    contacts = Physics(cell.world, cell.tasks[0, 0]).place(np.array([0, 0.2, 0, -3.05, 0, 0.4, 0.8]))
    assert any(each.other in cell.world.arm.links for each in contacts)


def test_a_carton_stops_the_arm_and_is_named(cell):
    rows, contacts = Physics(cell.world, cell.tasks[0, 0]).carry_out(timed(cell.tasks[0]))
    assert contacts and all(each.other.startswith(("box_", "cylinder_")) for each in contacts)
    assert max(each.force for each in contacts) > 10
    assert cell.world.clearance(rows[:, 1:]).min() > cell.world.clearance(along(cell.tasks[0], 0.02)).min() + 0.005


def test_the_arm_keeps_to_a_path_with_corners(cell):
    path = cell.world.arm.home + np.array([[0, 0], [0.5, 0], [0.5, 0], [0.5, -0.4], [0, -0.3]]) @ np.eye(7)[:2]
    path[:, 1] -= 0.7
    trajectory = timed(path)
    rows, contacts = Physics(cell.world, path[0]).carry_out(trajectory)
    assert not contacts
    assert max(abs(row[1:] - trajectory.at(row[0])).max() for row in rows) < 0.003
    assert all(np.isclose(trajectory.states, corner).all(axis=1).any() for corner in path)
    speeds = np.linalg.norm(np.diff(trajectory.states, axis=0), axis=1) / np.diff(trajectory.times)
    assert speeds.max() == pytest.approx(SPEED)


@pytest.mark.parametrize("length", [0, 1e-6, 0.01])
def test_a_tiny_path_takes_a_finite_time(length):
    assert timed(np.array([[0.0], [length]])).times[-1] < 1


def test_the_scripted_hand_leads_the_arm_round_things():
    tasks = furnish(0, "ur5", "bin")
    arm, physics = tasks.world.arm, Physics(tasks.world, start := next(tasks.open))
    poses = hand_motion(tasks, start, blocked=True)
    assert not [each for pose in poses for each in physics.advance(toward(arm, physics.target, pose))]
    assert tool_poses(arm, physics.state[None])[0] == pytest.approx(poses[-1], abs=0.002)
    assert tasks.world.clearance(np.linspace(start, physics.state, 30)).min() < 0


def test_a_command_is_matched_by_name_and_starts_where_the_arm_is(cell):
    arm = cell.world.arm
    goal = arm.home + 0.1 * np.arange(7)
    trajectory = commanded(arm, arm.home, arm.names[::-1], [2.0], [goal[::-1]])
    assert trajectory.at(1.0) == pytest.approx((arm.home + goal) / 2)


@pytest.mark.parametrize(
    ("names", "times", "shifts", "message"),
    [
        (6, [1], [0], "name each of panda_joint1"),
        (7, [1], [np.nan], "point 0 puts panda_joint1 at nan"),
        (7, [1, 9], [0, 3], "point 1 puts panda_joint1 at 3"),
        (7, [1, 1], [0, 0], "do not rise"),
        (7, [0, 1], [0.5, 0.5], "not where the arm is"),
        (7, [0.01], [0.5], "panda_joint1 would exceed"),
    ],
)
def test_a_command_that_cannot_be_followed_is_refused(cell, names, times, shifts, message):
    arm = cell.world.arm
    with pytest.raises(InputError, match=message):
        commanded(arm, arm.home, arm.names[:names], times, [arm.home + shift * np.eye(7)[0] for shift in shifts])


def test_without_mujoco_the_error_names_the_extra(cell, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match=r"\[simulator\]"):
        Physics(cell.world, cell.tasks[0, 0])
