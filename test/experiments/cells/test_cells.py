import numpy as np
import pinocchio as pin
import pytest

from kkt_constraint_learning.errors import InputError
from kkt_constraint_learning.experiments.cells.arms import FINE, load_arm
from kkt_constraint_learning.experiments.cells.cell import make_cell, read_cell
from kkt_constraint_learning.experiments.cells.people import PEOPLE, Intention, intend, rough_route
from kkt_constraint_learning.experiments.cells.world import along

try:
    import coal
    from coal import Transform3s as Transform
except ImportError:  # Pinocchio 2
    import hppfcl as coal
    from hppfcl import Transform3f as Transform

pytestmark = pytest.mark.usefixtures("example_robots")


def length(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


def mesh_distance(cell, state):
    """The distance from the URDF's meshes to the things, by Pinocchio and Coal."""
    arm = cell.world.arm
    model = pin.buildModelFromUrdf(str(arm.urdf))
    shapes = pin.buildGeomFromUrdf(model, str(arm.urdf), pin.COLLISION, package_dirs=[str(arm.urdf.parents[4])])
    placed = shapes.createData()
    pin.updateGeometryPlacements(model, model.createData(), shapes, placed, np.r_[state, 0.02, 0.02])
    gaps = []
    for thing in cell.world.things:
        half = np.array(thing["half"])
        solid = coal.Box(*2 * half) if thing["shape"] == "box" else coal.Cylinder(half[0], 2 * half[2])
        at = Transform(pin.rpy.rpyToMatrix(0, 0, thing["yaw"]), np.array(thing["centre"]))
        for shape, pose in zip(shapes.geometryObjects, placed.oMg, strict=True):
            if shape.parentJoint:
                here = Transform(pose.rotation, pose.translation)
                gaps.append(
                    coal.distance(shape.geometry, here, solid, at, coal.DistanceRequest(), coal.DistanceResult())
                )
    return min(gaps)


def test_clearance_agrees_with_a_mesh_library(cell):
    high = cell.fresh[cell.world.arm.hand(cell.fresh[:, :-1])[0][:, 2] > 0.2]  # so that the table is not nearest
    assert len(high) > 10
    for *state, clearance in high[:: len(high) // 5]:
        assert -1e-4 < clearance - mesh_distance(cell, state) < FINE / 2


def test_pruning_leaves_clearance_as_it_is(cell):
    world, states = cell.world, cell.probes[::15, :-1]
    pairs = world.near(states, world.arm.fine, np.inf)
    every = np.array([pairs.gaps[pairs.rows == row].min() for row in range(len(states))])
    assert every.min() < 0 < every.max()
    assert world.clearance(states) == pytest.approx(every, abs=1e-6)
    assert world.clearance(states, 0.02) == pytest.approx(every.clip(max=0.02), abs=1e-6)


@pytest.mark.parametrize("person", PEOPLE)
def test_the_gradient_is_that_of_the_cost(cell, person):
    random = np.random.default_rng(0)
    path = 0.95 * rough_route(cell.world, *cell.tasks[0], person, random) + 0.05 * np.linspace(*cell.tasks[0], 24)
    intention = Intention(cell.world, path, person, random)
    half_gradient = intention.linearise(path)[1]
    for row in (3, 8, 12, 20):
        steps = 1e-3 * np.eye(path.size).reshape(*path.shape, *path.shape)[row]
        slopes = [(intention.linearise(path + step)[0] - intention.linearise(path - step)[0]) / 2e-3 for step in steps]
        assert slopes == pytest.approx(2 * half_gradient[row], rel=0.02, abs=1e-3)


def test_a_guide_shortens_the_joints_path_and_a_planner_wanders(cell):
    random, ends = np.random.default_rng(0), cell.takes[1][[0, -1], 1:]
    route = rough_route(cell.world, *ends, "guide", random)
    paths = {person: [intend(cell.world, route, person, random) for _ in range(6)] for person in ("guide", "planner")}
    assert max(map(length, paths["guide"])) < min(length(route), *map(length, paths["planner"]))
    assert 0.1 < np.sqrt(2 * np.var(paths["planner"], axis=0, ddof=1).mean()) < 0.3


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_takes_touch_nothing_and_tasks_are_blocked(seed):
    cell = make_cell(seed, takes=3, fresh=0, probes=0, tasks=2)
    assert cell.world.clearance(np.vstack(cell.takes)[:, 1:], 0.01).min() > 0.005
    for task in cell.tasks:
        clearance = cell.world.clearance(along(task, 0.02))
        assert clearance.min() < 0 < 0.025 < min(clearance[0], clearance[-1])


def test_no_end_is_used_twice():
    cell = make_cell(6, takes=1, fresh=0, probes=0, tasks=15)  # shelves, which have few places for the tool
    assert len(np.unique(cell.tasks.reshape(30, -1), axis=0)) == 30


def test_a_seed_repeats_and_a_folder_reads_back(cell, cell_file):
    assert np.array_equal(make_cell(0, takes=1, fresh=0, probes=0, tasks=1).takes[0], cell.takes[0])
    again = read_cell(cell_file.parent)
    assert again.world.things == cell.world.things
    assert np.allclose(again.takes, cell.takes)
    assert np.allclose(again.tasks, cell.tasks)
    assert np.allclose(again.probes, cell.probes, atol=1e-4)


def test_unknown_names_list_the_valid_ones():
    with pytest.raises(InputError, match="panda, ur5, xarm7"):
        load_arm("pandas")
    with pytest.raises(InputError, match="cartons, shelves"):
        make_cell(0, furniture="sofa")
