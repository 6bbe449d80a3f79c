"""What four more takes add to a cell's model: between the ends that `kkt suggest` gives, and on further ordinary tasks.

docs/report.md gives the method.
"""

import argparse
import logging
import tempfile

import numpy as np

from kkt_constraint_learning import Model, learn, load_problem, suggest
from kkt_constraint_learning.experiments.cells.cell import Cell, make_cell
from kkt_constraint_learning.experiments.cells.people import attempt
from kkt_constraint_learning.recordings.demonstration import Demonstration

FIRST, MORE, MAX_RISK, TRIES = 8, 4, 0.01, 5


def accepted(model: Model, cell: Cell) -> float:
    return float(np.mean(model.risk(cell.fresh[:, :-1]) <= MAX_RISK))


def as_suggested(model: Model, cell: Cell, allow_unsure: bool, random: np.random.Generator) -> list[Demonstration]:
    """A suggestion that the person cannot carry out is lost."""
    takes = []
    for number, each in enumerate(suggest(model, MORE, allow_unsure=allow_unsure)):
        tries = (attempt(cell.world, each.start, each.goal, cell.person, random) for _ in range(TRIES))
        if (take := next((take for take in tries if take is not None), None)) is not None:
            takes.append(Demonstration(f"suggested {number}", take[:, 1:], take[1:, :0], take[:, 0]))
    return takes


def compare(seed: int) -> list[float]:
    cell, random = make_cell(seed, takes=FIRST + MORE, fresh=20, probes=4, tasks=1), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        problem = load_problem(cell.write(folder))
    first, ordinary = problem.demonstrations[:FIRST], problem.demonstrations[FIRST:]
    model = learn(problem.with_demonstrations(first))
    groups = [list(ordinary), *(as_suggested(model, cell, allow_unsure, random) for allow_unsure in (False, True))]
    later = [learn(problem.with_demonstrations([*first, *more]), previous=model) for more in groups]
    shares = [accepted(each, cell) for each in (model, *later)]
    print(seed, cell.robot, cell.person, cell.furniture, list(map(len, groups)), np.round(shares, 3), flush=True)
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=3000)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    results = [compare(arguments.first_seed + index) for index in range(arguments.cells)]
    print("| takes | further takes accepted |\n|---|---|")
    names = (f"the first {FIRST}", "with ordinary tasks", "with `kkt suggest`", "with `kkt suggest --allow-unsure`")
    for name, share in zip(names, np.mean(results, axis=0), strict=True):
        print(f"| {name} | {share:.0%} |")


if __name__ == "__main__":
    main()
