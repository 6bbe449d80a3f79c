"""Whether a risk keeps its promise, on generated cells that no constant was chosen on. The people are simulated.

    python benchmarks/calibration.py [--first SEED] [--cells N] [--cache FOLDER]

The baseline accepts what lies near the swept volume, up to the distance at which as many accepted states hit.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np

from kkt_constraint_learning import Verdict, learn, load_problem
from kkt_constraint_learning.budget import Budget
from kkt_constraint_learning.experiments.cells.cell import make_cell, read_cell
from kkt_constraint_learning.learning.people.surroundings.evidence import collect

LEVELS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
USUAL = 0.01


def cell_folder(seed, cache):
    found = sorted(cache.glob(f"{seed}-*"))
    if found:
        return found[0]
    cell = make_cell(seed)
    return cell.write(cache / f"{seed}-{cell.robot}-{cell.person}-{cell.furniture}").parent


def measure(folder):
    cell, problem = read_cell(folder), load_problem(folder / "problem.yaml")
    model, evidence = learn(problem), collect(problem, problem.surroundings, problem.body, Budget())
    depth = evidence.voxels.distances(evidence.swept(range(len(cell.takes))))
    row = {"person": cell.person, "furniture": cell.furniture, "clearance": cell.probes[:, -1]}
    for name, states in (("probes", cell.probes[:, :-1]), ("fresh", cell.fresh[:, :-1])):
        row[name], row[f"{name} verdicts"] = model.risk(states), model.classify(states)
        distance = evidence.voxels.total_of_largest(depth, evidence.surface, states)
        row[f"{name} distance"] = np.where(row[f"{name} verdicts"] == Verdict.UNSAFE, np.inf, distance)
    row["foretold"] = model.findings.surroundings["held_out"]["accepted"]
    return row


def pooled(rows, key):
    return np.concatenate([row[key] for row in rows])


def table(columns, lines):
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for line in lines:
        print("| " + " | ".join(map(str, line)) + " |")


def hit_rate(rows, level):
    return (pooled(rows, "clearance")[pooled(rows, "probes") <= level] < 0).mean()


def by_level(rows, level):
    worst = max(hit_rate([row], level) for row in rows if (row["probes"] <= level).any())
    fresh, count = (pooled(rows, "fresh") <= level).mean(), (pooled(rows, "probes") <= level).sum()
    return [level, f"{count:,}", f"{hit_rate(rows, level):.2%}", f"{worst:.1%}", f"{fresh:.0%}"]


def by_group(name, rows):
    distances, hits, rate = pooled(rows, "probes distance"), pooled(rows, "clearance") < 0, hit_rate(rows, USUAL)
    farthest = max((each for each in np.unique(distances) if hits[distances <= each].mean() <= rate), default=-1)
    shares = [
        (pooled(rows, "fresh") <= USUAL).mean(),
        np.mean([row["foretold"] for row in rows]),
        (pooled(rows, "fresh distance") <= farthest).mean(),
        (pooled(rows, "fresh verdicts") == Verdict.SAFE).mean(),
    ]
    return [name, len(rows), f"{rate:.2%}", *(f"{share:.0%}" for share in shares)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=1000, help="the constants were chosen on seeds 0 to 20")
    parser.add_argument("--cells", type=int, default=36)
    parser.add_argument("--cache", type=Path, help="keeps the generated cells between runs")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        seeds = range(arguments.first, arguments.first + arguments.cells)
        rows = [measure(cell_folder(seed, arguments.cache or Path(scratch))) for seed in seeds]
    columns = ["risk at most", "states", "that hit", "in the worst cell", "further takes accepted"]
    table(columns, [by_level(rows, level) for level in LEVELS])
    groups = {"all": rows}
    for key in ("person", "furniture"):
        groups |= {name: [row for row in rows if row[key] == name] for name in sorted({row[key] for row in rows})}
    columns = ["cells", "count", "accepted that hit", "further takes accepted", "as foretold", "baseline", "safe"]
    table(columns, [by_group(*each) for each in groups.items()])
    clearance, verdicts = pooled(rows, "clearance"), pooled(rows, "probes verdicts")
    wrong = ((verdicts == Verdict.SAFE) & (clearance < -0.01)).sum()
    print(f"\n{wrong} of {(verdicts == Verdict.SAFE).sum()} safe states are over 1 cm inside something.")
    print(
        f"{(clearance[verdicts == Verdict.UNSAFE] > 0).sum()} of {(verdicts == Verdict.UNSAFE).sum()} unsafe are clear."
    )
    print(f"In {sum(hit_rate([row], USUAL) > 1.5 * USUAL for row in rows)} cells, over 1.5% of accepted states hit.")
    return int(wrong > 0 or hit_rate(rows, USUAL) > 1.5 * USUAL)


if __name__ == "__main__":
    raise SystemExit(main())
