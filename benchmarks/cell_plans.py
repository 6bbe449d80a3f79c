"""How often plans of least risk touch the true things, in generated cells. Each task's straight line is blocked.

python benchmarks/cell_plans.py [--first SEED] [--cells N] [--cache FOLDER]
"""

import argparse
import logging
import os
import tempfile
from contextlib import suppress
from itertools import product
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from calibration import cell_folder

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.cells.cell import read_cell
from kkt_constraint_learning.experiments.cells.world import along

LIMITS = (0.01, 1)


def measure(folder):
    """For each limit and task: the plan's clearance and its length over the straight line's, or NaNs for no plan."""
    cell, model = read_cell(folder), kkt.learn(kkt.load_problem(folder / "problem.yaml"))
    table = np.full((len(LIMITS), len(cell.tasks), 2), np.nan)
    for (row, limit), (column, (start, goal)) in product(enumerate(LIMITS), enumerate(cell.tasks)):
        with suppress(kkt.NoPlan):
            path = kkt.plan(model, start, goal, max_risk=limit, seed=0, time_limit=2).states
            length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / np.linalg.norm(goal - start)
            table[row, column] = cell.world.clearance(along(path, 0.02), 0.05).min(), length
    print(
        f"{folder.name}: {(table[-1, :, 0] >= 0).sum()} clear, {np.nanmedian(table[-1, :, 1]):.2f} as long", flush=True
    )
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, metavar="SEED")
    parser.add_argument("--cells", type=int, default=9)
    parser.add_argument("--cache", type=Path, help="keeps the generated cells between runs")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        seeds = range(arguments.first, arguments.first + arguments.cells)
        table = np.hstack([measure(cell_folder(seed, arguments.cache or Path(scratch))) for seed in seeds])
    print("\n| `max_risk` | planned | touch something | median clearance | median length / straight line |")
    print("|---|---|---|---|---|")
    for limit, rows in zip(LIMITS, table, strict=True):
        clearances, lengths = rows[~np.isnan(rows[:, 0])].T
        counts = f"{len(lengths)} of {len(rows)} | {(clearances < 0).sum()}"
        print(f"| {limit:g} | {counts} | {100 * np.median(clearances):.1f} cm | {np.median(lengths):.2f} |")


if __name__ == "__main__":
    main()
