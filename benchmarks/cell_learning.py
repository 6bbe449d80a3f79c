"""How long a cell takes to learn, and in how much memory. Each row is one `kkt learn` in a process of its own.

    python benchmarks/cell_learning.py

The 200 takes are the cell's 20, each disturbed ten times. The takes at 1 kHz are interpolated.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from kkt_constraint_learning import learn, load_problem
from kkt_constraint_learning.experiments.cells.cell import make_cell

# A child's `ru_maxrss` starts at its parent's, so it reports its own peak.
KKT = """
import atexit, runpy
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
runpy.run_module("kkt_constraint_learning", run_name="__main__")
"""


def command(problem, *more):
    """Seconds, CPU seconds, and peak memory in MB."""
    words = [sys.executable, "-c", KKT, "learn", problem, "-o", problem.with_name("model.json"), *more]
    began, before = time.perf_counter(), os.times()
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    used = sum(os.times()[2:4]) - sum(before[2:4])
    return time.perf_counter() - began, used, int(done.stdout.split()[-1]) / 1000


def in_process(problem, previous):
    began, used = time.perf_counter(), time.process_time()
    model = learn(problem, previous=previous)
    return model, (time.perf_counter() - began, time.process_time() - used, np.nan)


def fast(take):
    times = np.arange(0, take[-1, 0], 0.001)
    return np.column_stack([np.interp(times, take[:, 0], column) for column in take.T])


def main():
    logging.disable(logging.WARNING)
    cell, random = make_cell(0, "panda", "guide", "cartons", fresh=0, probes=0, tasks=1), np.random.default_rng(0)
    many = [take + np.r_[0, random.normal(0, 0.003, take.shape[1] - 1)] for take in cell.takes for _ in range(10)]
    variants = {"20": cell.takes, "19": cell.takes[:-1], "200": many, "fast": list(map(fast, cell.takes))}
    with tempfile.TemporaryDirectory() as folder:
        files = {name: replace(cell, takes=takes).write(Path(folder, name)) for name, takes in variants.items()}
        command(files["19"])
        usual, problem = command(files["20"]), load_problem(files["20"])
        earlier = learn(problem.with_demonstrations(problem.demonstrations[:-1]))
        afresh = in_process(problem, None)[1]
        rows = {
            "20 takes at 50 Hz": (usual, usual),
            "one more take, from a model file": (
                command(files["20"], "--previous", files["19"].with_name("model.json")),
                usual,
            ),
            "one more take, in a running process": (in_process(problem, earlier)[1], afresh),
            "200 takes": (command(files["200"]), usual),
            "20 takes at 1 kHz": (command(files["fast"]), usual),
        }
    print("| job | seconds | CPU seconds | times learning afresh | memory (MB) |\n|---|---|---|---|---|")
    for name, ((seconds, used, memory), baseline) in rows.items():
        size = "" if np.isnan(memory) else f"{memory:.0f}"
        print(f"| {name} | {seconds:.1f} | {used:.1f} | {seconds / baseline[0]:.2f} | {size} |")


if __name__ == "__main__":
    main()
