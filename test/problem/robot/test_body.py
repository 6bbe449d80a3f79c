import numpy as np
import pinocchio as pin
import pytest
import trimesh
from scipy.spatial import cKDTree

from kkt_constraint_learning import InputError
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.problem.robot import shapes

try:
    import coal
except ImportError:  # Pinocchio 2
    import hppfcl as coal

ARMS = [
    "panda_description/urdf/panda.urdf",
    "ur_description/urdf/ur5_robot.urdf",
    "xarm_description/urdf/xarm7.urdf",
    "kinova_description/robots/kinova.urdf",
    "so_arm_description/urdf/so100.urdf",
]
LIMIT = '<limit lower="-0.3" upper="0.4" effort="1" velocity="1"/>'
ROBOT = f"""<robot name="r"><link name="base"/><link name="carriage"/><link name="arm">{{arm}}</link>
<link name="tip"><collision><geometry><sphere radius="0.04"/></geometry></collision></link>
<joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="0 0.6 0.8"/>{LIMIT}</joint>
<joint name="turn" type="continuous"><parent link="carriage"/><child link="arm"/><axis xyz="0 -1 0"/></joint>
<joint name="slide" type="prismatic"><parent link="arm"/><child link="tip"/><origin xyz="0.5 0 0" rpy="0 0.2 0.1"/>
<axis xyz="1 0 0"/>{LIMIT}<mimic joint="lift" multiplier="-2" offset="0.1"/></joint></robot>"""
BAR = '<collision><origin xyz="0.2 0 0"/><geometry><box size="0.4 0.06 0.05"/></geometry></collision>'


def load(urdf, **system):
    document = {"system": {"urdf": str(urdf), **system}, "unknown": {"cell": {"type": "surroundings"}}}
    return problem_from_document(document, urdf.parent)


def toy(folder, arm=BAR, **system):
    (folder / "robot.urdf").write_text(ROBOT.format(arm=arm))
    return load(folder / "robot.urdf", **system)


def uncovered(body, state, points):
    """How far the farthest of the points is outside the body's spheres."""
    centres, radii, parts = body.spheres()
    poses = body.poses(state)[0, parts]
    centres = np.einsum("nij,nj->ni", poses[:, :, :3], centres) + poses[:, :, 3]
    # With this fourth coordinate, the nearest centre is one whose sphere holds the point, if any does.
    lifted = np.c_[centres, np.sqrt(radii.max() ** 2 - radii**2)]
    nearest = cKDTree(lifted).query(np.c_[points, np.zeros(len(points))])[1]
    return (np.linalg.norm(points - centres[nearest], axis=1) - radii[nearest]).max()


def mesh_of(geometry):
    if isinstance(geometry, coal.Box):
        return trimesh.creation.box(2 * geometry.halfSide)
    faces = [[geometry.tri_indices(i)[k] for k in range(3)] for i in range(geometry.num_tris)]
    return trimesh.Trimesh(geometry.vertices(), faces, process=False)


@pytest.mark.parametrize("arm", ARMS)
def test_the_spheres_cover_a_real_arms_meshes_where_pinocchio_places_them(example_robots, arm):
    urdf, random = example_robots / arm, np.random.default_rng(0)
    problem, model = load(urdf), pin.buildModelFromUrdf(str(urdf))
    geometry = pin.buildGeomFromUrdf(model, str(urdf), pin.COLLISION, package_dirs=[str(example_robots.parents[1])])
    limits = problem.system.layout.limits
    state = np.array([random.uniform(*limits.get(name, (-9, 9))) for name in problem.system.states])
    values = dict(zip(problem.system.states, state, strict=True))
    step = [values[joint["driver"]] * joint["multiplier"] + joint["offset"] for joint in problem.system.robot["joints"]]
    placed = geometry.createData()
    configuration = pin.integrate(model, pin.neutral(model), np.array(step))
    pin.updateGeometryPlacements(model, model.createData(), geometry, placed, configuration)
    clouds = []
    for shape, pose in zip(geometry.geometryObjects, placed.oMg, strict=True):
        mesh = mesh_of(shape.geometry)
        points = np.vstack([mesh.vertices[:3000], trimesh.sample.sample_surface(mesh, 1500, seed=0)[0]])
        clouds.append(points @ pose.rotation.T + pose.translation)
    assert uncovered(problem.body, state, np.vstack(clouds)) <= 1e-6
    assert uncovered(problem.body, state + 0.03, np.vstack(clouds)) > 0.002


def test_prismatic_continuous_and_mimic_joints_carry_the_whole_solid_within_its_levers_and_reach(tmp_path):
    rod = {"frame": "tip", "cylinder": {"radius": 0.01, "length": 0.2}, "xyz": [0.1, 0, 0], "rpy": [0, np.pi / 2, 0]}
    problem, random = toy(tmp_path, attached=[rod]), np.random.default_rng(0)
    body, (lift, turn) = problem.body, (0.25, 7.0)
    assert body.links == ("arm", "tip", "the cylinder attached to tip")
    arm = pin.SE3(pin.rpy.rpyToMatrix(0, -turn, 0), lift * np.array([0, 0.6, 0.8]))
    tip = arm * pin.SE3(pin.rpy.rpyToMatrix(0, 0.2, 0.1), np.array([0.5, 0, 0]))
    tip = tip * pin.SE3(np.eye(3), np.array([0.1 - 2 * lift, 0, 0]))
    ball, angles = random.normal(size=(3000, 3)), random.uniform(0, 7, 3000)
    ball *= 0.04 / np.linalg.norm(ball, axis=1, keepdims=True)
    bar = random.uniform([0, -0.03, -0.025], [0.4, 0.03, 0.025], (9000, 3))
    side = np.c_[random.uniform(0, 0.2, 3000), 0.01 * np.cos(angles), 0.01 * np.sin(angles)]
    for pose, points in ((arm, bar), (tip, ball), (tip, ball * random.random((3000, 1))), (tip, side)):
        assert uncovered(body, [lift, turn], points @ pose.rotation.T + pose.translation) <= 1e-6
    states = random.uniform([-0.3, -4], [0.4, 4], (200, 2))
    points, parts = body.surface(0.03)
    world = np.einsum("nkij,kj->nki", body.poses(states)[:, parts], np.c_[points, np.ones(len(points))])
    assert (body.reach()[0] <= world).all() and (world <= body.reach()[1]).all()
    bounds = abs(np.diff(states, axis=0)) @ body.arrays["part_levers"][parts].T
    assert (np.linalg.norm(np.diff(world, axis=0), axis=2) <= bounds).all()


@pytest.mark.parametrize("is_open", [False, True])
def test_inner_balls_stay_within_a_concave_or_open_mesh(tmp_path, is_open):
    ring = trimesh.creation.annulus(0.03, 0.08, 0.06, sections=64)
    ring.update_faces(ring.triangles_center[:, 2] < (0.029 if is_open else 1))
    ring.export(tmp_path / "ring.stl")
    body = toy(tmp_path, '<collision><geometry><mesh filename="ring.stl"/></geometry></collision>').body
    points = np.random.default_rng(0).uniform(-0.1, 0.1, (20000, 3))
    gaps = np.array([abs(np.hypot(points[:, 0], points[:, 1]) - 0.055) - 0.025, abs(points[:, 2]) - 0.03])
    exact = np.linalg.norm(gaps.clip(min=0), axis=0) + gaps.max(axis=0).clip(max=0)
    bound = body.distance_bound(0, points @ body.poses([0, 0])[0, 0, :, :3])
    assert (bound >= exact - 1e-4).all()  # the ring's facets cut the circles by less
    assert (bound.min() >= 0) if is_open else (np.quantile(bound - exact, 0.9) < 0.002)


def test_a_mesh_that_has_changed_is_covered_again(tmp_path):
    def inside(shape):
        shape.export(tmp_path / "part.stl")
        body = toy(tmp_path, '<collision><geometry><mesh filename="part.stl"/></geometry></collision>').body
        return body.distance_bound(0, [[0.04, 0.04, 0.0]] @ body.poses([0, 0])[0, 0, :, :3])[0] < 0

    # Both have the same bounds.
    assert not inside(trimesh.creation.cylinder(0.05, 0.1)) and inside(trimesh.creation.box([0.1] * 3))


def test_links_with_no_usable_geometry_are_named(tmp_path):
    dot = '<collision><geometry><sphere radius="0"/></geometry></collision>'
    assert toy(tmp_path, dot).notes == ("cell: no geometry, so nothing is checked there: base, carriage, arm.",)
    problem = toy(tmp_path, dot + BAR.replace("collision", "visual"))
    assert "the visual geometry stands in: arm." in problem.notes[0]
    assert problem.body.names == ("arm", "tip")
    lost = toy(tmp_path, '<visual><geometry><mesh filename="gone.dae"/></geometry></visual>')
    assert "arm has no collision geometry and is not checked" in lost.notes[0]


def test_a_finely_curved_mesh_gets_a_small_hull_that_still_holds_it(tmp_path):
    egg = trimesh.creation.icosphere(5).apply_scale([0.03, 0.04, 0.1])
    egg.export(tmp_path / "egg.stl")
    body = toy(tmp_path, '<collision><geometry><mesh filename="egg.stl"/></geometry></collision>').body
    hull, directions = body.rows("hull", 0) @ body.poses([0, 0])[0, 0, :, :3].T, trimesh.creation.icosphere(3).vertices
    beyond = (hull @ directions.T).max(axis=0) - (egg.vertices @ directions.T).max(axis=0)
    assert len(hull) < 5000 < len(egg.vertices)
    assert beyond.min() > -1e-7 and beyond.max() < 0.001


def test_a_locked_joint_is_folded_in_and_one_with_no_value_is_refused(tmp_path):
    body = toy(tmp_path, locked={"lift": 0.2}).body
    assert body.names == ("arm",)
    assert uncovered(body, [0.0], np.array([[0.39, 0.12, 0.16]])) <= 0
    with pytest.raises(InputError, match=r"lift moves arm.*`locked`"):
        toy(tmp_path, joints=["turn"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"0.2 0 0"', '"0.2, 0, 0"', 'link arm has xyz="0.2, 0, 0" in its <collision>'),
        ("0.4 0.06 0.05", "0.4 0.06", 'link arm has size="0.4 0.06"'),
        ("0.4 0.06 0.05", "400 60 50", "arm reaches 200 m .* millimetres"),
    ],
)
def test_bad_geometry_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        toy(tmp_path, BAR.replace(old, new))


def test_too_many_faces_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shapes, "MAX_FACES", 1000)
    with pytest.raises(InputError, match=r"limit of 1,000 faces \(tip has 1,280\)"):
        toy(tmp_path)
