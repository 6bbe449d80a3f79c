"""Plans for random queries whose straight line is blocked, each checked densely against the true constraint.

    python benchmarks/planning.py [CASE_FOLDER ...] [--queries N] [--models FOLDER] [--anywhere]

With no folder it uses the built-in scenes. A case folder holds problem.yaml, and its true constraint in expected.json.
The baseline is OMPL's RRTConnect as it comes, with the model as its state checker and no shortening.
Times are the processor's.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path

import numpy as np
from ompl import base as ob
from ompl import geometric as og
from ompl import util as ou

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.scenes import arm, plane, quadrotor
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.model.volumes.extents import extent
from kkt_constraint_learning.planning import NoPlan, plan
from kkt_constraint_learning.problem.constraints.boxes import Boxes

BASELINE_SECONDS = 2.0


def built_in():
    return [make() for make in (plane.two_boxes, plane.ellipse, arm.bartender, arm.arm_ellipse, quadrotor.quadrotor)]


def case(folder):
    problem = kkt.load_problem(folder / "problem.yaml")
    stated = json.loads((folder / "expected.json").read_text())["truth"]
    limits = list(stated.get("limits", [])) if isinstance(stated, dict) else []
    truth = {}
    for name, constraint in problem.unknown.items():
        own = stated.get(name, stated) if isinstance(stated, dict) else stated
        if not isinstance(constraint, Boxes):
            truth[name] = np.array([own[parameter] for parameter in constraint.parameters])
        elif constraint.keep_out:
            truth[name] = np.reshape(own, (-1, 2, len(constraint.axes)))
        else:
            truth[name] = np.array([limits.pop(0) for _ in constraint.axes] if limits else own).T[None]
    return Scene(folder.name, problem, truth, np.zeros(0), np.zeros(0), 0)


def queries(model, count, random, anywhere=False):
    """Uniform over the proved safe states in the demonstrations' range; with dynamics, in the range of their ends."""
    rows = [0, -1] if model.problem.system.dynamics else slice(None)
    shown = np.vstack([each.states[rows] for each in model.problem.demonstrations])
    low, high = shown.min(axis=0), shown.max(axis=0)
    if anywhere and not model.problem.system.dynamics:
        low, high = extent(model)
    found = []
    while len(found) < count:
        states = random.uniform(low, high, (50_000, len(low)))
        safe = states[model.classify(states) == kkt.Verdict.SAFE][:2000]
        pairs = zip(safe[::2], safe[1::2], strict=False)
        found += [pair for pair in pairs if model.checker.first_unproved(*pair, locate=False) is not None]
    return found[:count]


def breaks_truth(scene, states, controls):
    dense = np.linspace(states[:-1], states[1:], 200).reshape(-1, states.shape[1])
    broken, system = (scene.clearance(dense) < 0).any(), scene.problem.system
    for name, constraint in scene.problem.unknown.items():
        if not system.about_states(constraint.program):
            broken |= (scene.clearance(constraint.space.locate(system, states, controls), name) < 0).any()
    return bool(broken)


def ours(planner, model, start, goal, seed):
    try:
        found = plan(model, start, goal, planner, seed=seed)
    except NoPlan:
        return None
    return found.states, found.controls


def plain_ompl(model, start, goal, seed, is_valid=None):
    width, is_valid = len(start), is_valid or model.is_safe
    space = ob.RealVectorStateSpace()
    for low, high in extent(model).T:
        space.addDimension(low, high)
    setup = og.SimpleSetup(space)
    setup.setStateValidityChecker(lambda state: is_valid(state[0:width]))
    ends = space.allocState(), space.allocState()
    ends[0][0:width], ends[1][0:width] = start.tolist(), goal.tolist()
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(og.RRTConnect(setup.getSpaceInformation()))
    setup.solve(BASELINE_SECONDS)
    if not setup.haveExactSolutionPath():
        return None
    states = np.array([state[0:width] for state in setup.getSolutionPath().getStates()])
    return states, states[1:, :0]


def measure(scene, model, label, planner, asked):
    seconds, lengths, broken = [], [], 0
    for seed, (start, goal) in enumerate(asked):
        began = time.process_time()
        motion = planner(model, start, goal, seed)
        seconds.append(time.process_time() - began)
        if motion:
            lengths.append(np.linalg.norm(np.diff(motion[0], axis=0), axis=1).sum() / np.linalg.norm(goal - start))
            broken += breaks_truth(scene, *motion)
    detour = f"{np.median(lengths):.2f}" if lengths else "-"
    times = f"{np.median(seconds):.4f} | {max(seconds):.3f}"
    print(f"| {scene.name} | {label} | {len(lengths)} of {len(asked)} | {broken} | {times} | {detour} |", flush=True)


def model_of(scene, folder):
    path = folder / f"{scene.name}.json" if folder else None
    if path and path.exists():
        return kkt.load_model(path)
    model = kkt.learn(scene.problem)
    if path:
        model.save(path)
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path, metavar="CASE_FOLDER")
    parser.add_argument("--queries", type=int, default=20)
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="keeps each learned model, as NAME.json")
    parser.add_argument("--anywhere", action="store_true", help="draw from all joint values; some pairs have no path")
    arguments = parser.parse_args()
    ou.setLogLevel(ou.LOG_NONE)
    print("| scene | planner | planned | break the truth | median, s | slowest, s | length / straight line |")
    print("|---|---|---|---|---|---|---|")
    for scene in [case(folder) for folder in arguments.cases] or built_in():
        model = model_of(scene, arguments.models)
        asked = queries(model, arguments.queries, np.random.default_rng(0), arguments.anywhere)
        planners = {"trajopt": partial(ours, "trajopt")}
        if not model.problem.system.dynamics:
            planners = {"rrt": partial(ours, "rrt"), "plain OMPL": plain_ompl}
            if not all(isinstance(each, Boxes) for each in scene.problem.unknown.values()):
                planners["stomp"] = partial(ours, "stomp")
        for label, planner in planners.items():
            measure(scene, model, label, planner, asked)


if __name__ == "__main__":
    main()
