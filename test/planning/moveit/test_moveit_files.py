import itertools
import json

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from kkt_constraint_learning import InputError, Model, Verdict, load_model
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.model.regions import inside
from kkt_constraint_learning.planning.moveit import collision_scene, path_constraints
from kkt_constraint_learning.planning.moveit.merging import merged
from kkt_constraint_learning.recordings.demonstration import Demonstration

ARM, HAND, POINT = {"urdf": "iiwa.urdf"}, {"pose": "hand"}, {"states": ["x", "y", "z"]}
ROOM = {"x": [-0.8, 0.8], "y": [-1, 1], "z": [-0.2, 1.2]}
TURNS = {"roll": [-3, 3], "pitch": [-1.5, 1.5], "yaw": [-3, 3]}
SHELVES = [[(0.2, -0.5, 0.3), (0.7, 0.5, 0.6)], [(-0.7, -0.3, 0.7), (-0.2, 0.6, 1.1)]]
TILTS = [(-0.9, -0.5, -0.4), (0.6, 1.0, 2.4)]
POINTS = {"body_points": [{"frame": "cup", "offset": [0.1, 0, 0.1]}, {"frame": "joint_5", "offset": [0, 0.1, 0]}]}
CLUTTER = np.array(SHELVES)[:, None] + np.random.default_rng(0).uniform(-0.1, 0.1, (2, 200, 2, 3))
WEDGE = [(0.1, -0.6, 0.2, 0.3), (0.7, 0.6, 0.9, 0.8)]


def boxes(kind, space, within=ROOM, **keys):
    return {"type": kind, "space": space, "within": within, **keys}


def inequality(holds, **keys):
    return {"type": "inequality", "holds": holds, "parameters": {"a": [-9, 9]}, **keys}


OBSTACLES = {
    "boxes": (boxes("keep_out", ["x", "y", "z"]), SHELVES),
    "clutter": (boxes("keep_out", ["x", "y", "z"]), CLUTTER),
    "plan view": (boxes("keep_out", ["y", "x"], {"x": ROOM["x"], "y": ROOM["y"]}), [(0.1, 0.3), (0.6, 0.5)]),
    "polytope": (boxes("keep_out", ["x", "y", "z"], directions={"slope": [1, 0, 1]}), WEDGE),
    "rooms": (boxes("keep_in", ["x", "y", "z"]), SHELVES),
    "ellipse": (inequality("(x - 0.5)**2 + 2*y**2 >= a"), [[0.08], [0.1]]),
}


@pytest.mark.parametrize("form", OBSTACLES)
def test_a_scene_forbids_all_that_is_not_proved_safe_and_little_else(model_with, moveit, form):
    model = model_with(POINT, *OBSTACLES[form], known=["z >= -0.1"])
    scene, random = collision_scene(model, max_boxes=30), np.random.default_rng(1)
    near = random.uniform([-0.9, -1, -0.3], [0.9, 1, 0.95], (40_000, 3))
    points = np.vstack([near, near.round(1), 60 * near])
    free, safe = ~moveit.collides(scene.text(), points), model.classify(points) == Verdict.SAFE
    assert safe[free].all()
    assert free[: len(near)].sum() > 0.95 * safe[: len(near)].sum()
    assert not scene.omitted
    assert max(map(len, scene.objects.values())) <= 30


ON_AN_ARM = {
    "body points": (boxes("keep_out", POINTS), SHELVES, 0.99),
    "clutter": (boxes("keep_out", POINTS), CLUTTER, 0.95),
    "rooms": (boxes("keep_in", {"position": "cup"}), SHELVES, 0.99),
    "ellipse": (inequality("(x - 0.5)**2 + 2*y**2 >= a", space={"position": "cup"}), [[0.1]], 0.95),
    "upright": (boxes("keep_in", {"orientation": "cup"}, TURNS), TILTS, 0.2),
    "reference": (boxes("keep_in", {"orientation": "cup", "reference": [2, 0.5, -1]}, TURNS), TILTS, 0.2),
    "not tipped": (boxes("keep_out", {"orientation": "cup"}, TURNS), [(1, -1.5, -3), (3, 1.5, 3)], 0.05),
    "cone": (inequality("roll**2 + pitch**2 <= a", space={"orientation": "cup"}), [[1]], 0.2),
    "joints": (boxes("keep_in", ["joint_2"], {"joint_2": [-2, 2]}), [(-0.5,), (1.2,)], 0.99),
    "coupled joints": (inequality("joint_1 + joint_4 <= a"), [[1]], 0.3),
}


@pytest.mark.parametrize("form", ON_AN_ARM)
def test_path_constraints_allow_only_what_is_proved_safe(model_with, moveit, form):
    spec, region, least = ON_AN_ARM[form]
    model = model_with(ARM, spec, region)
    constraints = path_constraints(model, max_boxes=24)
    allowed, safe = moveit.allows(constraints.text()), model.classify(moveit.states) == Verdict.SAFE
    assert safe[allowed].all()
    assert allowed.sum() > least * safe.sum()
    assert not constraints.omitted


@pytest.mark.parametrize(
    ("spec", "region"),
    [
        OBSTACLES["boxes"],
        (boxes("keep_out", {"body_points": [{"frame": "hand", "offset": [0.2, 0.1, 0]}]}), SHELVES),
        (boxes("keep_in", ["roll", "pitch", "yaw"], TURNS), TILTS),
        (boxes("keep_in", ["roll", "pitch", "yaw"], TURNS | {"yaw": [0.5, 6]}), [(-1, -1, 2), (1, 1, 4.5)]),
        (boxes("keep_in", {"orientation": "hand"}, TURNS), TILTS),
    ],
)
def test_an_attached_model_constrains_the_link_that_carries_the_tracker(model_with, moveit, tmp_path, spec, region):
    model_with(HAND | {"reference": [0.3, 0, 2]}, spec, region, ["z >= 0.1"]).save(tmp_path / "hand.json")
    hand, arm, written = (str(tmp_path / name) for name in ("hand.json", "arm.json", "constraints.yaml"))
    assert main(["export", hand, "--format", "constraints"]) == 2
    where = ["--urdf", str(moveit.urdf), "--frame", "link_7", "--xyz=0.1,-0.1,0.2", "--rpy=0.2,1.4,-0.5"]
    assert main(["export", hand, "--format", "model", *where, "-o", arm]) == 0
    assert main(["export", arm, "--format", "constraints", "-o", written]) == 0
    allowed = moveit.allows((tmp_path / "constraints.yaml").read_text())
    assert allowed.sum() > 20
    assert (load_model(arm).classify(moveit.states[allowed]) == Verdict.SAFE).all()


def test_narrow_tolerances_hold_at_their_very_corners(model_with):
    limits = [(-0.12, -0.13, -1.27), (0.14, 0.12, 1.32)]
    model = model_with(ARM, boxes("keep_in", {"orientation": "cup"}, TURNS), limits)
    (found,) = path_constraints(model).fields["orientation_constraints"]
    tolerances = np.array([found[f"absolute_{axis}_axis_tolerance"] for axis in "xyz"])
    errors = np.array([*itertools.product((-1, 0, 1), (-1, 0, 1), np.linspace(-1, 1, 2001))]) * tolerances
    rotations = Rotation.from_quat([*found["orientation"].values()]) * Rotation.from_euler("XYZ", errors)
    assert (model.classify(rotations.as_euler("xyz"), "it") == Verdict.SAFE).all()
    assert (tolerances > [0.06, 0.06, 1.1]).all()


@pytest.mark.parametrize(
    "spec",
    [boxes("keep_in", {"position": "cup"}), boxes("keep_in", {"orientation": "cup"}, TURNS), ON_AN_ARM["joints"][0]],
)
def test_where_nothing_is_proved_safe_nothing_is_allowed(model_with, moveit, spec):
    constraints = path_constraints(model_with(ARM, spec, []))
    assert not moveit.allows(constraints.text()).any()
    assert "no state at all" in constraints.notes[0]


def test_what_cannot_be_exported_is_named(model_with, tmp_path, capsys):
    saved = str(tmp_path / "model.json")
    model_with(ARM, *ON_AN_ARM["body points"][:2], ["step(joint_1) <= 1", "joint_2 <= 1"]).save(saved)
    assert main(["export", saved, "--format", "scene"]) == 0
    said = capsys.readouterr().err
    assert "step(joint_1) <= 1: MoveIt has no" in said
    assert "joint_2 <= 1: is no obstacle" in said
    assert main(["export", saved, "--format", "constraints"]) == 0
    written = capsys.readouterr().out
    assert written.startswith("# not enforced: step(joint_1) <= 1")
    assert [each["joint_name"] for each in yaml.safe_load(written)["joint_constraints"]] == ["joint_2"]

    model_with(HAND, inequality("x + roll <= a"), [[1]]).save(saved)
    assert main(["export", saved, "--format", "scene"]) == 2
    assert "it: is about x, roll" in capsys.readouterr().err


def test_a_continuous_joint_is_constrained_only_where_whole_turns_do_not_count(model_with, moveit, tmp_path):
    (tmp_path / "arm.urdf").write_text(moveit.urdf.read_text().replace('"revolute"', '"continuous"', 1))
    spec = boxes("keep_in", ["joint_1"], {"joint_1": [1, 5]})
    model = model_with({"urdf": str(tmp_path / "arm.urdf")}, spec, [(2.48,), (4.02,)], ["joint_1 <= 9"])
    constraints = path_constraints(model)
    (found,) = constraints.fields["joint_constraints"]
    assert (found["position"], found["tolerance_above"]) == pytest.approx((3.25, 0.75), abs=1e-3)
    assert constraints.omitted == ("joint_1 <= 9: MoveIt does not count the turns of joint_1",)


def test_a_box_over_the_base_is_pointed_out(model_with):
    scene = collision_scene(model_with(ARM, boxes("keep_out", POINTS), [(-1, -1, -0.2), (1, 1, 0.1)]))
    assert "covers the robot's base" in scene.notes[0]


def test_too_few_boxes_for_the_demonstrations_are_pointed_out(model_with):
    model = model_with(POINT, *OBSTACLES["boxes"])
    between = Demonstration("between", np.array([(0, 0, 0.0), (0, 0, 0.6)]), np.zeros((1, 0)))
    model = Model(model.problem.with_demonstrations([between]), model.regions, model.findings)
    assert not collision_scene(model, max_boxes=2).notes
    assert "forbid 50.0% of the safe demonstrated points" in collision_scene(model, max_boxes=1).notes[0]


def test_merging_only_adds_and_spares_what_it_can():
    random = np.random.default_rng(2)
    low = random.uniform(0, 1, (300, 3))
    low[:, 0] += 0.2 * (low[:, 0] > 0.5)
    small, lane = np.stack([low, low + 0.05], axis=1), np.array([*itertools.product([0.6], *[np.arange(21) / 20] * 2)])
    for count in (1, 2, 20):
        found = merged(small, count, lane)
        assert len(found) <= count
        assert ((found[:, 0] <= small[:, None, 0]) & (small[:, None, 1] <= found[:, 1])).all(axis=2).any(axis=1).all()
        assert inside(found, lane).any() == (count == 1)


def test_a_diff_touches_only_its_own_stale_objects(model_with):
    old, new = (collision_scene(model_with(POINT, OBSTACLES["boxes"][0], each)) for each in (SHELVES, SHELVES[:1]))
    present = ["table", *(each["id"] for each in old.changes(["table"])["world"]["collision_objects"])]
    assert old.changes(present) is None
    added, removed = new.changes(present)["world"]["collision_objects"]
    assert (added["operation"], len(added["primitives"])) == (b"\x00", 1)
    assert removed == {"id": present[1], "operation": b"\x01"}


def test_the_command_writes_covers_and_volumes(model_with, tmp_path, capsys):
    saved = str(tmp_path / "model.json")
    model_with(POINT, *OBSTACLES["boxes"]).save(saved)
    words = ["export", saved, "--format", "volumes"]
    assert main(words) == 0
    (written,) = json.loads(capsys.readouterr().out)["volumes"]
    assert (written["constraint"], written["coordinates"], len(written["unsafe"])) == ("it", ["x", "y", "z"], 2)
    assert main([*words, "--around=0.5,0,0.4", "--constraint", "it"]) == 0
    (written,) = json.loads(capsys.readouterr().out)["volumes"]
    assert (written["safe"], written["unsafe"][0]["high"]) == ([], pytest.approx([0.68, 0.48, 0.58]))
    assert main([*words, "--around=0.21,0,0.4"]) == 1
    for wrong in (["--around=1"], ["--constraint", "that"], ["--max-boxes", "0"], ["--frame", "cup"]):
        assert main([*words, *wrong]) == 2
    assert main(["export", saved, "--format", "model"]) == 2
    with pytest.raises(InputError):
        collision_scene(load_model(saved), max_boxes=0)


@pytest.mark.parametrize("form", ["upright", "reference", "coupled joints", "clutter"])
def test_refused_ends_of_the_demonstrations_are_counted_as_moveit_would(model_with, moveit, form):
    bare = model_with(ARM, *ON_AN_ARM[form][:2])
    safe = np.flatnonzero(bare.classify(moveit.states) == Verdict.SAFE)[:60]
    takes = [
        Demonstration(f"take{i}.csv", moveit.states[pair], np.zeros((1, 0)))
        for i, pair in enumerate(safe.reshape(-1, 2))
    ]
    model = Model(bare.problem.with_demonstrations(takes), bare.regions, bare.findings)
    constraints = path_constraints(model, max_boxes=1)
    refused = (~moveit.allows(constraints.text())[safe]).sum()
    assert 0 < refused < 60
    assert f"refuses {refused} of the demonstrations' 60 starts and goals" in constraints.notes[-1]
