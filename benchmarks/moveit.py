"""Plans in a real move_group, started by launch/move_group.launch.py, and times its state check.

    sh .ci/loopback python benchmarks/moveit.py [bartender] [cell] [--cell FOLDER] [--exports] [--models FOLDER]

It needs MoveIt, and this package built by colcon with it. Each query's straight line is blocked. Plans are judged by
the Python model, and densely by the true constraints.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.cells.cell import make_cell, read_cell
from kkt_constraint_learning.experiments.cells.world import along
from kkt_constraint_learning.experiments.moveit.client import launch_file, launched
from kkt_constraint_learning.experiments.moveit.package import PACKAGE, write_package
from kkt_constraint_learning.experiments.scenes import arm

WITHOUT_PLUGINS = """
from launch_ros.actions import Node
from moveit_configs_utils import MoveItConfigsBuilder
from moveit_configs_utils.launches import generate_move_group_launch

def generate_launch_description():
    description = generate_move_group_launch(MoveItConfigsBuilder("arm").to_moveit_configs())
    own = dict(safety_node=dict(model={model!r}, max_risk={max_risk}), moveit_bridge=dict(require_plugin=False))
    for name, parameters in own.items():
        description.add_action(Node(package="kkt_constraint_learning", executable=name, parameters=[parameters]))
    return description
"""


@dataclass
class Case:
    name: str
    file: Path
    urdf: Path
    max_risk: float
    queries: list
    clearance: Callable
    locked: dict

    def __post_init__(self):
        self.model = kkt.load_model(self.file)

    def accepts(self, rows):
        return kkt.check_motion(self.model, rows, max_risk=self.max_risk).row is None


def learned(file, problem):
    if not file.exists():
        kkt.learn(problem()).save(file)
    return file


def bartender(arguments):
    """Ends are uniform over the safe states in the demonstrations' range."""
    scene, random = arm.bartender(), np.random.default_rng(arguments.seed)
    file = learned(arguments.models / "bartender.json", lambda: scene.problem)
    case = Case("bartender", file, Path(arm.__file__).with_name("iiwa.urdf"), 0.0, [], scene.clearance, {})
    shown = np.vstack([each.states for each in case.model.problem.demonstrations])
    while len(case.queries) < 20:
        states = random.uniform(shown.min(axis=0), shown.max(axis=0), (2000, shown.shape[1]))
        safe = states[case.model.classify(states) == kkt.Verdict.SAFE]
        case.queries += [pair for pair in zip(safe[::2], safe[1::2], strict=False) if not case.accepts(pair)]
    del case.queries[20:]
    return case


def cell(arguments):
    """The cell's ten new tasks, whether or not the model accepts their ends."""
    made = read_cell(arguments.cell) if arguments.cell else make_cell(arguments.seed, robot="panda")
    name = arguments.cell.name if arguments.cell else f"panda-{arguments.seed}"
    file = learned(arguments.models / f"{name}.json", lambda: kkt.load_problem(made.write(arguments.models / name)))
    robot = made.world.arm
    return Case(name, file, robot.urdf, arguments.max_risk, list(made.tasks), made.world.clearance, robot.locked)


def plans(case, label, move_group, path=None):
    seconds, found = [], []
    for start, goal in case.queries:
        began = time.perf_counter()
        rows = move_group.rows(move_group.plan(start, goal, path=path))
        seconds.append(time.perf_counter() - began)
        found += [rows] if len(rows) else []
    ends = np.concatenate(case.queries)
    posed = sum(all(case.model.is_safe(end, case.max_risk) for end in query) for query in case.queries)
    refused = sum(not case.accepts(rows) for rows in found)
    broken = sum(case.clearance(along(rows, 0.005)).min() < 0 for rows in found)
    allowed = sum(move_group.validity(end, path).valid for end in ends)
    print(
        f"| {case.name} | {label} | {posed} | {allowed} of {len(ends)} | {len(found)} of {len(case.queries)} "
        f"| {refused} | {broken} | {np.median(seconds):.2f} | {max(seconds):.2f} |",
        flush=True,
    )


def state_check(case, config, build):
    """On accepted states, the costly kind: a refused one never reaches FCL."""
    if not (build / "state_check").exists():
        for command in (["-S", Path(__file__).with_name("moveit_state_check"), "-B", build], ["--build", build]):
            subprocess.run(["cmake", *command], check=True, stdout=subprocess.DEVNULL)
    random, shown = np.random.default_rng(0), np.vstack([each.states for each in case.model.problem.demonstrations])
    near = random.choice(shown, 20_000) + random.normal(0, 0.03, (20_000, shown.shape[1]))
    states = [[*state, *case.locked.values()] for state in near if case.model.is_safe(state, case.max_risk)][:2000]
    np.savetxt(config / "states", states, header=" ".join([*case.model.states, *case.locked]), comments="")
    settings = ["--ros-args", "-p", f"kkt.model:={case.file}", "-p", f"kkt.max_risk:={case.max_risk}"]
    command = [build / "state_check", config / "arm.urdf", config / "arm.srdf", config / "states", *settings]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    empty, free, ours, valid = np.median(np.loadtxt(done.stdout.splitlines()), axis=0)
    if valid != free:
        sys.exit(f"{case.name}: the plugin accepts {valid:g} states, and Python and FCL accept {free:g}")
    return f"{case.name}: a state check takes {ours:.1f} µs, {ours / empty:.2f} times an empty scene's {empty:.1f} µs"


def measure(case, arguments, prefix):
    joints = case.model.states
    config = write_package(prefix, case.urdf, joints)
    given = {"moveit_config": PACKAGE, "model": case.file, "max_risk": case.max_risk}
    with launched(launch_file(), prefix, joints, case.locked, **given) as move_group:
        move_group.wait_for_status("/kkt_moveit", "obey the model")
        plans(case, "plugins", move_group)
    if arguments.exports:
        file = prefix / "exports.launch.py"
        file.write_text(WITHOUT_PLUGINS.format(model=str(case.file), max_risk=case.max_risk))
        with launched(file, prefix, joints, case.locked) as move_group:
            move_group.wait_for_status("/moveit_bridge", "in step")
            plans(case, "scene", move_group)
            if not case.model.surroundings:
                plans(case, "scene and path constraints", move_group, kkt.path_constraints(case.model).message())
    return state_check(case, config, arguments.models / "state_check")


def main():
    cases = {"bartender": bartender, "cell": cell}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=list(cases))
    parser.add_argument("--cell", type=Path, metavar="FOLDER", help="default: a generated cell with a Panda")
    parser.add_argument("--max-risk", type=float, default=0.01, help="in the cell")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--exports", action="store_true", help="also plan under the exports, with no plugin")
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="keeps the learned models and the logs")
    arguments = parser.parse_args()
    print("| case | how | queries with accepted ends | ends valid in MoveIt | planned | the model refuses "
          "| break the truth | median, s | slowest, s |\n|---|---|---|---|---|---|---|---|---|")  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        arguments.models = (arguments.models or Path(folder)).absolute()
        arguments.models.mkdir(parents=True, exist_ok=True)
        runs = [(cases[name](arguments), Path(tempfile.mkdtemp(dir=arguments.models))) for name in arguments.cases]
        print("", *[measure(case, arguments, prefix) for case, prefix in runs], sep="\n")


if __name__ == "__main__":
    main()
