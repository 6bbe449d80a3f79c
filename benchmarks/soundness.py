"""Learns thousands of random scenes and counts wrong verdicts. Exits 1 if there is any.

One scene in five is a whole arm's surroundings, held against exact distances to its meshes. With --plant-fault the
learner drops a third of its contacts, and the sweep draws each link 4 mm too large, which shows that the run catches
such bugs.
"""

import argparse
import logging
import os
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from kkt_constraint_learning.experiments.cells.soundness import ArmTrial, try_arm
from kkt_constraint_learning.experiments.scenes.random_scenes import KINDS, random_scene
from kkt_constraint_learning.experiments.scenes.trials import Trial, try_scene
from kkt_constraint_learning.learning.optimal.master.box_variables import BoxVariables
from kkt_constraint_learning.model.surroundings import _surroundings

ARMS = "surroundings"


def set_up(plant_fault: bool) -> None:
    logging.disable(logging.WARNING)
    if plant_fault:
        honest = BoxVariables._possible
        BoxVariables._possible = lambda self, box, contacts: honest(self, box, contacts) & (contacts % 3 > 0)  # type: ignore[method-assign]
        draw = _surroundings.draw
        _surroundings.draw = lambda arm, rows, *rest: draw(arm, rows - 0.004 * np.eye(rows.shape[1])[-1], *rest)


def run_arm(seed: int) -> tuple[str, ArmTrial, float]:
    start = time.process_time()
    try:
        trial = try_arm(seed)
    except Exception as error:
        trial = ArmTrial(f"{ARMS} {seed}", [f"crashed: {error!r}"])
    return trial.name, trial, time.process_time() - start


def run(seed: int, kind: str | None, exact_queries: int) -> tuple[str, Trial | ArmTrial, float]:
    if kind == ARMS or (kind is None and seed // 100 % 5 == 4):  # a hundred in a row share a made-up arm
        return run_arm(seed)
    scene, start = random_scene(seed, kind), time.process_time()
    try:
        trial = try_scene(scene, exact_queries, time_limit=30)
    except Exception as error:  # a crash is a finding too, and must not end the run
        trial = Trial([f"crashed: {error!r}"])
    return scene.name, trial, time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kind", choices=[*KINDS, ARMS])
    parser.add_argument("--exact-queries", type=int, default=5, help="for each constraint of each scene")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--plant-fault", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.scenes)
    groups: dict[str, list[tuple[Trial, float]]] = defaultdict(list)
    arms: list[tuple[ArmTrial, float]] = []
    with ProcessPoolExecutor(arguments.workers, initializer=set_up, initargs=(arguments.plant_fault,)) as pool:
        work = partial(run, kind=arguments.kind, exact_queries=arguments.exact_queries)
        for name, trial, seconds in pool.map(work, seeds):
            if isinstance(trial, ArmTrial):
                arms.append((trial, seconds))
                for fault in trial.faults[:1]:
                    print(f"{name}: {fault}", file=sys.stderr, flush=True)
                continue
            for group in (name.split()[0], "with noise" if "noise" in name else "without noise", "all"):
                groups[group].append((trial, seconds))
            for remark in [*trial.faults, *["stopped early"] * (not trial.complete)]:
                print(f"{name}: {remark}", file=sys.stderr, flush=True)
    print("| scenes | count | with a fault | stopped early | points decided | share of the exact query's | CPU s |")
    print("|---|---|---|---|---|---|---|")
    for group in sorted(groups, key=[*KINDS, "without noise", "with noise", "all"].index):
        trials, seconds = zip(*groups[group], strict=True)
        points, decided, settled = (sum(getattr(t, key) for t in trials) for key in ("points", "decided", "settled"))
        counts = f"{len(trials)} | {sum(bool(t.faults) for t in trials)} | {sum(not t.complete for t in trials)}"
        shares = f"{decided / max(points, 1):.1%} | {decided / max(decided + settled, 1):.1%}"
        print(f"| {group} | {counts} | {shares} | {sum(seconds) / len(trials):.2f} |")
    if arms:
        print("\n| scenes | count | with a fault | things tried | deepest safe state, in tolerances | CPU s |")
        print("|---|---|---|---|---|---|")
        counts = f"{len(arms)} | {sum(bool(t.faults) for t, _ in arms)} | {sum(t.things for t, _ in arms)}"
        deepest, mean = max(t.deepest for t, _ in arms), sum(seconds for _, seconds in arms) / len(arms)
        print(f"| {ARMS} | {counts} | {deepest:.2f} | {mean:.2f} |")
    return int(any(trial.faults for trial, _ in [*groups["all"], *arms]))


if __name__ == "__main__":
    sys.exit(main())
