"""Every derivative that the learner uses, against central differences."""

from dataclasses import replace

import numpy as np
import pinocchio
import pytest

from kkt_constraint_learning.experiments.scenes.arm import empty_bartender
from kkt_constraint_learning.experiments.scenes.quadrotor import empty_quadrotor
from kkt_constraint_learning.learning.evidence.linearised import linearise
from kkt_constraint_learning.problem.expressions.program import Program
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration

XYZ = {axis: [-2, 2] for axis in "xyz"}
ANGLES = {axis: [-3, 3] for axis in ("roll", "pitch", "yaw")}
ROBOTS = {
    "panda": ("panda_description/urdf/panda.urdf", "panda_rightfinger"),  # follows a mimic joint
    "kinova": ("kinova_description/robots/kinova.urdf", "j2s6s200_end_effector"),  # has continuous joints
}


def on_frame(system, frame):
    points = [{"frame": frame, "offset": [0.1, -0.2, 0.3]}, {"frame": frame}]
    unknown = {
        "body": {"type": "keep_out", "space": {"body_points": points}, "within": XYZ},
        "turned": {"type": "keep_out", "space": {"position": frame}, "within": XYZ, "directions": {"u": [1, 2, 3]}},
        "pose": {"type": "keep_in", "space": {"orientation": frame, "reference": [0.3, -0.2, 1]}, "within": ANGLES},
        "curve": {
            "type": "inequality",
            "space": {"position": frame},
            "holds": "a*x*y >= z",
            "parameters": {"a": [0, 1]},
        },
    }
    return {"system": system, "unknown": unknown}


PENDULUM = {
    "system": {"states": ["q", "v"], "controls": ["u"], "dt": 0.1, "integrator": "rk4"}
    | {"rates": {"q": "v", "v": "u*cos(t) - sin(q)"}},
    "cost": [{"squared_step": ["q", "u"], "power": 4}, {"running": "exp(q)*u**2 + atan2(v, 2 + q)"}],
    "known": ["step(q)*u == 0"],
    "unknown": {"effort": {"type": "keep_in", "space": {"e": "u**2 + step(u)*v"}, "within": {"e": [0, 9]}}},
    "demonstrations": {"goal": ["q"]},
}


@pytest.fixture(params=["iiwa", "quadrotor", "pendulum", "tracker", *ROBOTS])
def problem(request):
    if request.param in ROBOTS:
        urdf, frame = ROBOTS[request.param]
        return problem_from_document(on_frame({"urdf": urdf}, frame), request.getfixturevalue("example_robots"))
    documents = {"pendulum": PENDULUM, "tracker": on_frame({"pose": "hand", "reference": [0, 1, 0]}, "hand")}
    if request.param in documents:
        return problem_from_document(documents[request.param])
    return (empty_bartender if request.param == "iiwa" else empty_quadrotor)().problem


def test_linearisation(problem):
    system, random = problem.system, np.random.default_rng(0)
    shapes = (5, len(system.states)), (4, len(system.controls))
    motion = Demonstration("random", *(random.uniform(0.1, 0.6, shape) for shape in shapes))
    form = linearise(problem, motion, strict=False)
    direction = random.normal(size=len(form.variables))

    def change_in(measure):
        def at(step):
            values = np.concatenate([motion.states.ravel(), motion.controls.ravel()])
            values[form.variables.free] += step * direction
            parts = np.split(values, [motion.states.size])
            return measure(replace(motion, states=parts[0].reshape(shapes[0]), controls=parts[1].reshape(shapes[1])))

        return pytest.approx(np.ravel(at(1e-6) - at(-1e-6)) / 2e-6, abs=1e-6, rel=1e-6)

    def along(program):
        return lambda moved: program(system.table(program, moved.states, moved.controls))

    def equalities(moved):
        parts = [moved.states[1:] - along(system.dynamics)(moved)[:4]] if system.dynamics else []
        parts += [along(known.program)(moved) for known in problem.known if known.equality]
        return np.concatenate([[], *map(np.ravel, parts)])

    for name, constraint in problem.unknown.items():
        assert form.features[name].jacobian @ direction == change_in(along(constraint.program))
    assert form.equalities.matrix @ direction == change_in(equalities)
    for term in problem.tasks[0].cost:
        assert [form.gradients[term.weight] @ direction] == change_in(lambda m, t=term: along(t.program)(m).sum())
    curvature = np.concatenate([(hessian @ direction)[form.variables.free] for hessian in form.hessians])
    assert curvature == change_in(lambda moved: linearise(problem, moved, strict=False).gradients)


@pytest.mark.parametrize("name", ROBOTS)
def test_every_frame_is_where_pinocchio_puts_it(example_robots, name):
    urdf, tip = ROBOTS[name]
    system = problem_from_document(on_frame({"urdf": urdf}, tip), example_robots).system
    robot = pinocchio.buildModelFromUrdf(str(example_robots / urdf))
    values = dict(zip(system.states, np.random.default_rng(0).uniform(-4, 4, len(system.states)), strict=True))
    assert "panda_finger_joint2" not in values
    turns = [values[joint.replace("finger_joint2", "finger_joint1")] for joint in list(robot.names)[1:]]
    data = robot.createData()
    pinocchio.framesForwardKinematics(
        robot, data, pinocchio.integrate(robot, pinocchio.neutral(robot), np.array(turns))
    )
    for frame, placement in list(zip(robot.frames, data.oMf, strict=True))[1:]:
        pose = system.pose(frame.name)
        ours = Program([*pose.position, *pose.angles()], system.states)(list(values.values()))
        assert ours[:3] == pytest.approx(placement.translation, abs=1e-8)
        assert pinocchio.rpy.rpyToMatrix(ours[3:]) == pytest.approx(placement.rotation, abs=1e-7)
