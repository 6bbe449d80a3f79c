"""Plans new tasks in generated cells, carries them out in MuJoCo, and counts the contacts that it finds.

    python benchmarks/simulator.py [--seed N] [--cells N] [--tasks N]

Every task's straight line runs through something. The first table uses a model of the 20 takes alone. In the second,
the accepted motions are added to the model in batches, as takes that show free space, and other tasks that are never
carried out show how the risk falls. The exit status is 1 if the target is missed.
"""

import argparse
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.cells.cell import make_cell
from kkt_constraint_learning.experiments.cells.world import along
from kkt_constraint_learning.experiments.simulator.physics import Physics
from kkt_constraint_learning.experiments.simulator.trajectories import timed

MAX_RISK = 0.01
ACCEPTED_SHARE = 0.9  # the target, with no contact among them
BATCHES = 2
WATCHED = 10  # further tasks in each cell, whose first plans are only judged again


@dataclass
class Run:
    risk: float
    seconds: float
    path: np.ndarray | None = None
    rows: np.ndarray | None = None
    touched: tuple[str, ...] = ()
    clearance: float = np.nan

    @property
    def accepted(self):
        return self.risk <= MAX_RISK


def run_task(model, cell, physics, task):
    """A declined task's least risky plan is carried out too, to show what declining saves."""
    began = time.process_time()
    for max_risk in (MAX_RISK, 1.0):
        try:
            found = kkt.plan(model, *task, max_risk=max_risk, seed=0)
        except kkt.NoPlan:
            continue
        seconds = time.process_time() - began
        rows, contacts = physics.carry_out(timed(found.states))
        touched = tuple(f"{each.link} on {each.other}" for each in contacts)
        return Run(found.risk, seconds, found.states, rows, touched, cell.world.clearance(rows[:, 1:], 0.1).min())
    return Run(np.inf, time.process_time() - began)


def with_motions(problem, names, runs, previous):
    """The model that has these finished motions too."""
    (free := problem.parent / "free").mkdir(exist_ok=True)
    for number, run in enumerate(runs):
        np.savetxt(free / f"{number:03}.csv", run.rows, "%.5f", ",", header=",".join(["t", *names]), comments="")
    document = yaml.safe_load(problem.read_text())
    document["demonstrations"]["free_space"] = "free/*.csv"
    problem.write_text(yaml.safe_dump(document))
    return kkt.learn(kkt.load_problem(problem), previous=previous)


def watch(model, cell, paths):
    """The risks of fixed motions, and the shares of a person's further takes that are safe and accepted."""
    further = cell.fresh[:, :-1]
    return {
        "risks": [kkt.check_motion(model, path, max_risk=1.0).risk for path in paths],
        "safe": np.mean(model.classify(np.vstack([along(path, 0.05) for path in paths])) == kkt.Verdict.SAFE),
        "further": np.mean(model.risk(further) <= MAX_RISK),
    }


def run_cell(seed, count, folder):
    cell = make_cell(seed, probes=0, tasks=count + WATCHED)
    problem, physics = cell.write(folder), Physics(cell.world, cell.tasks[0, 0])
    model = kkt.learn(kkt.load_problem(problem))
    runs = [run_task(model, cell, physics, task) for task in cell.tasks]
    alone, paths = runs[:count], [run.path for run in runs[count:] if run.path is not None]
    growing, stages = [], [watch(model, cell, paths)]
    for batch in np.array_split(np.arange(count), BATCHES):
        growing += [run_task(model, cell, physics, cell.tasks[index]) if growing else alone[index] for index in batch]
        if finished := [run for run in growing if run.accepted and not run.touched]:
            model = with_motions(problem, cell.world.arm.names, finished, model)
        stages.append(watch(model, cell, paths))
    return f"{seed}: {cell.robot}, {cell.person}, {cell.furniture}", alone, growing, stages


def print_row(name, runs):
    accepted = [run for run in runs if run.accepted]
    declined = [run for run in runs if not run.accepted and run.path is not None]
    columns = [
        f"{len(accepted)} of {len(runs)}",
        sum(bool(run.touched) for run in accepted),
        f"{1000 * min((run.clearance for run in accepted), default=np.nan):.0f} mm",
        f"{sum(bool(run.touched) for run in declined)} of {len(declined)}",
        f"{statistics.median(run.seconds for run in runs):.2f}",
    ]
    print(f"| {name} | {' | '.join(map(str, columns))} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=2005, help="of the first cell")
    parser.add_argument("--cells", type=int, default=5)
    parser.add_argument("--tasks", type=int, default=20, help="in each cell")
    arguments, results = parser.parse_args(), []
    print("| cell | accepted | of those, touched | least clearance | declined that touch | CPU s a plan |")
    print("|---" * 6 + "|")
    for seed in range(arguments.seed, arguments.seed + arguments.cells):
        with tempfile.TemporaryDirectory() as folder:
            results.append(run_cell(seed, arguments.tasks, Path(folder)))
        print_row(*results[-1][:2])
    alone, growing = ([run for result in results for run in result[column]] for column in (1, 2))
    print_row("all", alone)
    print_row("all, as motions are added", growing)

    print("\n| tasks done in each cell | mean risk | median risk | accepted | states safe | further takes accepted |")
    print("|---" * 6 + "|")
    done = np.cumsum([0, *map(len, np.array_split(np.arange(arguments.tasks), BATCHES))])
    for count, stages in zip(done, zip(*(result[3] for result in results), strict=True), strict=True):
        risks = np.concatenate([stage["risks"] for stage in stages])
        shares = " | ".join(f"{np.mean([stage[key] for stage in stages]):.0%}" for key in ("safe", "further"))
        accepted = f"{(risks <= MAX_RISK).sum()} of {len(risks)}"
        print(f"| {count} | {risks.mean():.4f} | {np.median(risks):.4f} | {accepted} | {shares} |")

    print()
    for name, first, second, _ in results:
        for model, runs in (("the takes alone", first), ("motions added", second)):
            for number, run in enumerate(runs):
                if run.accepted and run.touched:
                    print(f"{name}; {model}; task {number}, at a risk of {run.risk:.2g}: {', '.join(run.touched)}")
    accepted = [run for run in alone if run.accepted]
    return int(len(accepted) < ACCEPTED_SHARE * len(alone) or any(r.touched for r in alone + growing if r.accepted))


if __name__ == "__main__":
    sys.exit(main())
