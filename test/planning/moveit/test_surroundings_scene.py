import numpy as np
import pytest

from kkt_constraint_learning import InputError, collision_scene, path_constraints
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.model.regions import inside
from kkt_constraint_learning.planning.moveit.surroundings import free_space, touches

MAX_RISK = 0.05


@pytest.fixture(scope="module")
def scene(cell_model):
    return collision_scene(cell_model, max_risk=MAX_RISK)


@pytest.mark.parametrize(("max_risk", "max_boxes"), [(0, 256), (MAX_RISK, 32)])
def test_a_place_outside_the_boxes_is_swept_or_of_little_hazard(cell, cell_model, max_risk, max_boxes):
    objects, region = collision_scene(cell_model, max_boxes, max_risk).objects, cell_model.surroundings
    assert len(objects["cell"]) <= 16 * max_boxes
    random = np.random.default_rng(0)
    points = np.vstack([random.uniform([-1, -1, -0.1], [1, 1, 1.2], (20_000, 3)), random.uniform(-20, 20, (500, 3))])
    base = np.vstack([mesh.bounds for mesh in cell.world.arm.meshes[0]])
    points = points[~inside(np.array([[base.min(axis=0) - 0.02, base.max(axis=0) + 0.02]]), points)]
    free = points[~inside(np.vstack(list(objects.values())), points)]
    swept = region.swept.grid()
    centres = swept.low + swept.pitch * ((free - swept.low) // swept.pitch + 0.5)
    near = swept.at(free) + np.linalg.norm(free - centres, axis=1) <= region.constraint.tolerance
    calm = region.hazard.at(free) * region.body.moving.sum() <= -np.log1p(-max_risk)
    assert near.sum() > 100
    assert (near | (calm & (max_risk > 0))).all()
    assert free[:, 2].min() >= 0


def test_the_arm_fits_between_the_boxes_only_where_the_model_accepts_it(cell, cell_model, scene):
    states = cell.probes[:, :-1]
    clear = ~touches(cell_model.surroundings, scene.objects["cell"], states)
    accepted = np.array([cell_model.is_safe(state, MAX_RISK) for state in states])
    assert accepted[clear].all()
    assert clear.sum() > accepted.sum() / 3


def test_no_box_is_on_the_robots_base_unless_a_note_says_so(cell, cell_model, scene):
    assert "covers the robot's base" in collision_scene(cell_model, 1).notes[0]
    assert "base" not in " ".join(scene.notes)
    for mesh in cell.world.arm.meshes[0]:
        assert not inside(np.vstack(list(scene.objects.values())), np.asarray(mesh.vertices)).any()


def test_more_risk_frees_more_space(cell_model):
    grids = [free_space(cell_model.surroundings, risk)[0] for risk in (0, 0.01, 0.1)]
    assert (np.diff([grid.values.sum() for grid in grids]) > 0).all()


def test_the_other_exports_say_that_they_leave_the_surroundings_out(cell_model, tmp_path, capsys):
    assert [each.split(":")[0] for each in path_constraints(cell_model).omitted] == ["cell"]
    cell_model.save(tmp_path / "model.json")
    assert main(["export", str(tmp_path / "model.json"), "--format", "volumes"]) == 2
    assert "use --format scene" in capsys.readouterr().err


def test_the_command_takes_max_risk_and_warns_of_refused_ends(cell_model, scene, tmp_path, capsys, caplog):
    cell_model.save(tmp_path / "model.json")
    command = ["export", str(tmp_path / "model.json"), "--format", "scene"]
    assert main([*command, "--max-risk", str(MAX_RISK)]) == 0
    assert capsys.readouterr().out == scene.text()
    assert main([*command, "--max-boxes", "1"]) == 0
    assert "refuses 16 of the demonstrations' 16 starts and goals" in capsys.readouterr().err + caplog.text


@pytest.mark.parametrize("max_risk", [-0.1, 2, float("nan")])
def test_a_risk_out_of_range_is_refused(cell_model, max_risk):
    with pytest.raises(InputError, match="from 0 to 1"):
        collision_scene(cell_model, max_risk=max_risk)
