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


def accepted(model: Model, cell: Cell) -> list[float]:
    """The shares of the clear probes and of the further takes that are accepted, and of accepted probes that hit."""
    probes, fresh = (model.risk(rows[:, :-1]) <= MAX_RISK for rows in (cell.probes, cell.fresh))
    clear = cell.probes[:, -1] >= 0
    return [probes[clear].mean(), fresh.mean(), (~clear[probes]).mean()]


def compare(seed: int) -> list[list[float]]:
    cell, random = make_cell(seed, takes=FIRST + MORE, tasks=1), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        problem = load_problem(cell.write(folder))
    first, ordinary = problem.demonstrations[:FIRST], problem.demonstrations[FIRST:]
    model, asked = learn(problem.with_demonstrations(first)), []
    for number, each in enumerate(suggest(model, MORE)):  # one that the person cannot do is lost
        tries = (attempt(cell.world, each.start, each.goal, cell.person, random) for _ in range(TRIES))
        if (take := next((take for take in tries if take is not None), None)) is not None:
            asked.append(Demonstration(f"asked {number}", take[:, 1:], take[1:, :0], take[:, 0]))
    later = [learn(problem.with_demonstrations([*first, *more]), previous=model) for more in (ordinary, asked)]
    shares = [accepted(each, cell) for each in (model, *later)]
    print(seed, cell.robot, cell.person, cell.furniture, len(asked), np.round(shares, 3).tolist(), flush=True)
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=9)
    parser.add_argument("--first-seed", type=int, default=2000)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    results = [compare(arguments.first_seed + index) for index in range(arguments.cells)]
    print("| takes | clear probes accepted | further takes accepted | accepted probes that hit |\n|---|---|---|---|")
    names = (f"{FIRST}", f"and {MORE} ordinary ones", f"and {MORE} suggested ones")
    for name, shares in zip(names, np.mean(results, axis=0), strict=True):
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |")


if __name__ == "__main__":
    main()
