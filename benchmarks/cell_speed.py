"""Times queries and plans under surroundings, beside Pinocchio's check of the arm's meshes against the true things.

    python benchmarks/cell_speed.py [SEED ...] [--models FOLDER]

Each seed is a generated cell with a Panda. Times are the processor's, on one core, except in the row about threads.
"""

import argparse
import logging
import os
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pinocchio as pin
from ompl import util as ou
from planning import plain_ompl

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.cells.arms import robots_folder
from kkt_constraint_learning.experiments.cells.cell import make_cell
from kkt_constraint_learning.experiments.cells.world import SHOULDER, TABLE, along
from kkt_constraint_learning.planning.paths import lengths_along

try:
    import coal
except ImportError:
    import hppfcl as coal

MAX_RISK = 0.01


def mesh_checker(world):
    """Whether the arm's collision meshes touch a thing or the table. It stops at the first contact."""
    arm, path = world.arm, str(world.arm.urdf)
    full = pin.buildModelFromUrdf(path)
    shapes = pin.buildGeomFromUrdf(full, path, pin.COLLISION, package_dirs=[str(robots_folder().parent.parent)])
    held = np.full(full.nq, max(arm.locked.values(), default=0.0))
    robot, shapes = pin.buildReducedModel(full, shapes, list(range(len(arm.names) + 1, full.njoints)), held)
    carriers = [each.parentJoint for each in shapes.geometryObjects]
    for thing in (*world.things, TABLE):
        size, turn = 2 * np.array(thing["half"]), pin.rpy.rpyToMatrix(0, 0, thing["yaw"])
        shape = coal.Cylinder(size[0] / 2, size[2]) if thing["shape"] == "cylinder" else coal.Box(*size)
        placed = pin.GeometryObject(f"thing {shapes.ngeoms}", 0, pin.SE3(turn, np.array(thing["centre"])), shape)
        added = shapes.addGeometryObject(placed)
        for index, joint in enumerate(carriers):
            if joint > (SHOULDER if thing is TABLE else 0):
                shapes.addCollisionPair(pin.CollisionPair(index, added))
    data, shape_data = robot.createData(), pin.GeometryData(shapes)
    return lambda state: pin.computeCollisions(robot, data, shapes, shape_data, state, True)


def seconds(work, clock=time.process_time, repeat=3):
    times = []
    for _ in range(repeat):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def row(job, ours, baseline, unit, note=""):
    scale = {"µs": 1e6, "ms": 1e3}[unit]
    print(f"| {job} | {ours * scale:.3g} {unit} | {baseline * scale:.3g} {unit} | {ours / baseline:.3f} | {note} |")


def queries(cell, model):
    states, collides = np.ascontiguousarray(cell.probes[:2000, :-1]), mesh_checker(cell.world)
    rows, many, accepts_each = list(states), np.tile(states, (50, 1)), model.checker.accepts_each
    baseline = seconds(lambda: [collides(state) for state in rows]) / len(rows)
    single = seconds(lambda: [model.is_safe(state, MAX_RISK) for state in rows]) / len(rows)
    row("`is_safe`, one state", single, baseline, "µs", f"{accepts_each(states, MAX_RISK).mean():.0%} accepted")
    row("the same in a batch", seconds(lambda: accepts_each(states, MAX_RISK)) / len(rows), baseline, "µs")
    threaded = seconds(lambda: accepts_each(many, MAX_RISK), time.perf_counter) / len(many)
    row("100,000 of them, by the clock", threaded, baseline, "µs", f"{len(os.sched_getaffinity(0))} threads")
    row("`risk`, in a batch", seconds(lambda: model.risk(states)) / len(rows), baseline, "µs")
    row("`classify`, in a batch", seconds(lambda: model.classify(states)) / len(rows), baseline, "µs")


def plans(cell, model):
    collides, results = mesh_checker(cell.world), []
    planners = (
        lambda start, goal: kkt.plan(model, start, goal, max_risk=1, seed=0).states,
        lambda start, goal: plain_ompl(model, start, goal, 0, lambda state: not collides(np.array(state))),
    )
    for planner in planners:
        times, paths = [], []
        for start, goal in np.repeat(cell.tasks, 3, axis=0):
            began = time.process_time()
            found = planner(start, goal)
            times.append(time.process_time() - began)
            paths += [] if found is None else [found if isinstance(found, np.ndarray) else found[0]]
        lengths = [lengths_along(path)[-1] / np.linalg.norm(path[-1] - path[0]) for path in paths]
        clear = sum(cell.world.clearance(along(path, 0.03), 0.01).min() >= 0 for path in paths)
        results.append((np.median(times), f"{clear} of {len(times)} clear, {np.median(lengths):.2f} as long"))
    (ours, said), (baseline, other) = results
    row("a plan of least risk, median", ours, baseline, "ms", f"{said}; plain OMPL: {other}")


def model_of(cell, path):
    if not path.exists():
        kkt.learn(kkt.load_problem(cell.write(path.with_suffix("")))).save(path)
    return kkt.load_model(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[0], metavar="SEED")
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="keeps each learned model, as SEED.json")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    ou.setLogLevel(ou.LOG_NONE)
    with tempfile.TemporaryDirectory() as scratch:
        for seed in arguments.seeds:
            cell = make_cell(seed, "panda")
            model = model_of(cell, (arguments.models or Path(scratch)) / f"{seed}.json")
            print(f"\nSeed {seed}: {cell.furniture}, {cell.person}\n")
            print("| job | measured | baseline | ratio | |\n|---|---|---|---|---|")
            queries(cell, model)
            plans(cell, model)


if __name__ == "__main__":
    main()
