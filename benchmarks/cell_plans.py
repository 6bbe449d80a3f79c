"""How often plans of least risk touch the true things, in generated cells. Each task's straight line is blocked.

python benchmarks/cell_plans.py [--first SEED] [--cells N] [--cache FOLDER]
"""

import argparse
import logging
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from calibration import cell_folder

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.cells.cell import read_cell
from kkt_constraint_learning.experiments.cells.world import along

LIMITS = (0.001, 0.01, 0.1, 1)


def measure(folder):
    """For each task: the plan's clearance, its relative length, and its risk with and without free ends."""
    cell, model, rows = read_cell(folder), kkt.learn(kkt.load_problem(folder / "problem.yaml")), []
    for start, goal in cell.tasks:
        try:
            found = kkt.plan(model, start, goal, max_risk=1, seed=0, time_limit=2)
        except kkt.NoPlan as error:
            print(f"{folder.name}: {error}")
            rows.append([np.nan] * 4)
            continue
        length = np.linalg.norm(np.diff(found.states, axis=0), axis=1).sum() / np.linalg.norm(goal - start)
        clearance = cell.world.clearance(along(found.states, 0.02), 0.05).min()
        rows.append([clearance, length, kkt.check_motion(model, found.states, free_ends=True).risk, found.risk])
    table = np.array(rows)
    print(f"{folder.name}: {(table[:, 0] >= 0).sum()} clear, {np.nanmedian(table[:, 1]):.2f} as long", flush=True)
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, metavar="SEED")
    parser.add_argument("--cells", type=int, default=18)
    parser.add_argument("--cache", type=Path, help="keeps the generated cells between runs")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        seeds = range(arguments.first, arguments.first + arguments.cells)
        clearances, lengths, *risks = np.vstack(
            [measure(cell_folder(s, arguments.cache or Path(scratch))) for s in seeds]
        ).T
    print(f"\nMedian clearance {np.nanmedian(clearances):.3f} m, and length {np.nanmedian(lengths):.2f}\n")
    print("| risk at most | plans, with free ends | that touch | plans, without | that touch |\n|---|---|---|---|---|")
    for limit in LIMITS:
        counts = [f"{(each <= limit).sum()} | {(clearances[each <= limit] < 0).sum()}" for each in risks]
        print(f"| {limit:g} | {' | '.join(counts)} |")


if __name__ == "__main__":
    main()
