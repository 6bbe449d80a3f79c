"""Times the geometry's share of learning a cell, and counts how much of further takes is safe.

    python benchmarks/body.py [SEED ...]

Each seed is a generated cell; the first is also timed at scale. Times are the processor's, summed over its threads.
"""

import argparse
import logging
import os
import resource
import tempfile
import time
import zlib
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.interpolate import CubicSpline

import kkt_constraint_learning as kkt
from kkt_constraint_learning.experiments.cells.cell import make_cell
from kkt_constraint_learning.model.surroundings.grid import Grid
from kkt_constraint_learning.model.surroundings.region import SurroundingsRegion
from kkt_constraint_learning.model.surroundings.swept import sweep
from kkt_constraint_learning.problem.robot.body_building import build_body


def timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def stored_megabytes(*parts):
    """Compressed, then in base 64, as in a model file."""
    return sum(len(zlib.compress(each.tobytes(), 1)) for part in parts for each in part.arrays.values()) * 4 / 3e6


def at_1_khz(take, random):
    times = np.arange(0, take.times[-1], 0.001)
    states = CubicSpline(take.times, take.states)(times) + random.normal(0, 1e-4, (len(times), take.states.shape[1]))
    return replace(take, states=states, times=times, controls=np.zeros((len(times) - 1, 0)))


def at_scale(problem):
    body, cell, takes, random = problem.body, problem.surroundings, problem.demonstrations, np.random.default_rng(0)
    before = sweep(body, takes[:-1], cell)
    fast = [at_1_khz(take, random) for take in takes]
    many = [replace(take, states=take.states + random.normal(0, 0.1, take.states.shape[1])) for take in takes * 10]
    jobs = {
        "20 takes at 50 Hz": lambda: sweep(body, takes, cell),
        "the last of them, added": lambda: sweep(body, takes, cell, before),
        "20 takes at 1 kHz": lambda: sweep(body, fast, cell),
        "200 takes": lambda: sweep(body, many, replace(cell, floor=None)),
    }
    print("\n| sweep | seconds | ratio | stored with the body, MB |\n|---|---|---|---|")
    first = None
    for name, job in jobs.items():
        swept, seconds = timed(job)
        first = first or seconds
        print(f"| {name} | {seconds:.2f} | {seconds / first:.2f} | {stored_megabytes(body, swept):.1f} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[0, 1, 2], metavar="SEED")
    logging.disable(logging.WARNING)
    problems = []
    print("| cell | meshes and covers, s | sweep, s | further takes safe |\n|---|---|---|---|")
    for seed in parser.parse_args().seeds:
        cell = make_cell(seed, probes=0, tasks=1)
        with tempfile.TemporaryDirectory() as folder:
            path = cell.write(folder)
            problems.append(problem := kkt.load_problem(path))
        system = problem.system
        _, covering = timed(build_body, system.robot, problem.document["system"], system.states, path.parent)
        swept, sweeping = timed(sweep, problem.body, problem.demonstrations, problem.surroundings)
        region = SurroundingsRegion(problem.surroundings, problem.body, swept, Grid(np.zeros(3), 1, np.ones((1, 1, 1))))
        safe = region.accepts_each(cell.fresh[:, :-1]).mean()
        print(
            f"| {cell.robot}, {cell.person}, {cell.furniture} | {covering:.2f} | {sweeping:.2f} | {safe:.0%} |",
            flush=True,
        )
    at_scale(problems[0])


if __name__ == "__main__":
    main()
