"""Times queries and learning, each beside its baseline. Problem files given as arguments are learned too."""

import argparse
import copy
import logging
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from kkt_constraint_learning import Model, Problem, Verdict, learn, load_problem
from kkt_constraint_learning.errors import SolverFailure
from kkt_constraint_learning.experiments.demonstrators.noise import with_noise
from kkt_constraint_learning.experiments.scenes.arm import bartender
from kkt_constraint_learning.experiments.scenes.plane import two_boxes
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.model.model import model_from_json
from kkt_constraint_learning.problem.definition import build_problem
from kkt_constraint_learning.recordings.demonstration import Demonstration

Row = tuple[str, str, str, str]

# Measured in a child, after its imports, so that neither the interpreter nor an earlier run counts.
_LEARN_IN_A_CHILD = """
import sys, time
import kkt_constraint_learning.learning.optimal.decomposition
from kkt_constraint_learning import learn, load_problem
peak = lambda: next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1024
problem = load_problem(sys.argv[1])
before, start = peak(), time.perf_counter()
learn(problem)
print(time.perf_counter() - start, peak() - before, peak())
"""
_NUMPY_IN_A_CHILD = "import time; start = time.perf_counter(); import numpy; print(time.perf_counter() - start)"
_LOAD_IN_A_CHILD = """
import sys, time
start = time.perf_counter()
from kkt_constraint_learning import load_model
load_model(sys.argv[1])
print(time.perf_counter() - start)
"""


def in_a_child(code: str, path: Path) -> list[float]:
    runs = [subprocess.run([sys.executable, "-c", code, path], check=True, capture_output=True) for _ in range(3)]
    return np.median([[float(word) for word in run.stdout.split()] for run in runs], axis=0).tolist()


def median_times(*jobs: Callable[[], Any]) -> list[float]:
    """The jobs take turns, so that a change in the machine's speed falls on them all."""
    rounds = [[timeit.timeit(job, timer=time.process_time, number=1) for job in jobs] for _ in range(9)]
    return np.median(rounds, axis=0).tolist()


def near_demonstrations(problem: Problem, count: int) -> np.ndarray:
    random, shown = np.random.default_rng(0), np.vstack([each.states for each in problem.demonstrations])
    return shown[random.integers(len(shown), size=count)] + random.normal(0, 0.15, (count, shown.shape[1]))


def collision_checker(model: Model) -> Callable[[np.ndarray], bool]:
    """Pinocchio on the same body points, as 1 mm spheres, and the boxes of one explanation."""
    import pinocchio

    try:
        import coal
    except ImportError:
        import hppfcl as coal

    robot, shapes = pinocchio.buildModelFromXML(model.problem.system.robot["urdf"]), pinocchio.GeometryModel()
    name, space = next((n, each.space) for n, each in model.problem.unknown.items() if each.space.points > 1)

    def add(joint: int, placement: Any, shape: Any) -> int:
        return shapes.addGeometryObject(pinocchio.GeometryObject(f"shape {shapes.ngeoms}", joint, placement, shape))

    boxes = np.array(model.findings.examples[0]["parameters"][name])
    walls = [add(0, pinocchio.SE3(np.eye(3), box.mean(axis=0)), coal.Box(*(box[1] - box[0]))) for box in boxes]
    for frame_name, offset in zip(space.frames, space.offsets, strict=True):
        frame = robot.frames[robot.getFrameId(frame_name)]
        joint = frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent
        point = add(joint, frame.placement * pinocchio.SE3(np.eye(3), np.array(offset)), coal.Sphere(1e-3))
        for wall in walls:
            shapes.addCollisionPair(pinocchio.CollisionPair(point, wall))
    data, shape_data = robot.createData(), pinocchio.GeometryData(shapes)
    return lambda state: pinocchio.computeCollisions(robot, data, shapes, shape_data, state, True)


def queries(model: Model, folder: Path) -> Iterator[Row]:
    states, collides = near_demonstrations(model.problem, 10_000), collision_checker(model)
    rows = list(states)
    with mock.patch.dict(os.environ, KKT_PORTABLE="1"):
        portable = model_from_json(model.to_json())
    loop, single, *batches = 100 * np.array(
        median_times(
            lambda: [collides(state) for state in rows],
            lambda: [model.is_safe(state) for state in rows],
            lambda: model.classify(states),
            lambda: portable.classify(states),
        )
    )
    yield "`is_safe`, one state", f"{single:.2f} µs", f"Pinocchio: {loop:.2f} µs", f"{single / loop:.2f}"
    for job, batch in zip(("`classify`, 10,000 states", "the same without AVX2"), batches, strict=True):
        yield job, f"{batch * 10:.1f} ms", f"Pinocchio: {loop * 10:.1f} ms", f"{batch / loop:.3f}"
    model.save(folder / "model.json")
    ours, numpy = (in_a_child(code, folder / "model.json")[0] for code in (_LOAD_IN_A_CHILD, _NUMPY_IN_A_CHILD))
    yield "import and load a model", f"{ours:.3f} s", f"import NumPy: {numpy:.3f} s", f"{ours / numpy:.2f}"


def with_more_rows(scene: Scene, motion: Demonstration) -> Demonstration:
    # Rows that slide along a face press on it too lightly for the forward solver's tenth of the contact tolerance.
    dense = replace(scene.with_options(tolerances={"contact": 1e-3}), rows=10 * scene.rows)
    return dense.demonstrate(motion.states[0], motion.states[-1], guess=motion.states)


def scaling(folder: Path) -> Iterator[Row]:
    small, random = two_boxes(), np.random.default_rng(0)
    more = list(small.demonstrations)
    while len(more) < 10 * len(small.demonstrations):
        with suppress(SolverFailure):  # too far apart for the step limit
            more.append(small.demonstrate(*small.safe_states(2, random, 0.1)))
    longer = [with_more_rows(small, each) for each in small.demonstrations]
    seconds, memory, _ = in_a_child(_LEARN_IN_A_CHILD, small.write(folder / "small"))
    for what, shown in (("demonstrations", more), ("samples", longer)):
        time_taken, held, _ = in_a_child(_LEARN_IN_A_CHILD, small.with_demonstrations(shown).write(folder / what))
        yield f"ten times the {what}: time", f"{time_taken:.2f} s", f"{seconds:.2f} s", f"{time_taken / seconds:.1f}"
        yield f"ten times the {what}: added memory", f"{held:.1f} MB", f"{memory:.1f} MB", f"{held / memory:.1f}"


def no_known_side(scene: Scene) -> Iterator[Row]:
    document = copy.deepcopy(dict(scene.document))
    document["unknown"]["furniture"]["boxes"] = 3
    start = time.perf_counter()
    model = learn(
        build_problem(document, scene.problem.system.robot).with_demonstrations(scene.demonstrations), time_limit=60
    )
    seconds, states = time.perf_counter() - start, near_demonstrations(scene.problem, 10_000)
    points = scene.problem.unknown["furniture"].space.locate(scene.problem.system, states, states[1:, :0])
    safe = (scene.clearance(points, "furniture") >= 0).all(axis=1)
    said = (model.regions["furniture"].verdicts(points) == Verdict.SAFE).all(axis=1)
    result = f"{seconds:.1f} s; {said[safe].mean():.1%} of the safe states near them; {said[~safe].sum()} wrong"
    yield "arm, three boxes, no known side", result, "", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", type=Path)
    parser.add_argument("--arm", type=Path, help="a problem with body points, in place of the noisy bartender")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    scene = bartender()
    arm = (
        load_problem(arguments.arm)
        if arguments.arm
        else with_noise(scene, 0.002, "uniform", np.random.default_rng(0)).problem
    )
    print("| job | measured | baseline | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for row in chain(queries(learn(arm), Path(folder)), scaling(Path(folder)), no_known_side(scene)):
            print("| " + " | ".join(row) + " |", flush=True)
    for path in arguments.problems:
        seconds, _, peak = in_a_child(_LEARN_IN_A_CHILD, path)
        print(f"| learn {path.parent.name} | {seconds:.1f} s, {peak:.0f} MB | | |", flush=True)


if __name__ == "__main__":
    main()
