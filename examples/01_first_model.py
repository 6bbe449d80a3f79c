"""Learn an obstacle from four demonstrations, and ask about three states."""

import tempfile
from pathlib import Path

import numpy as np

from kkt_constraint_learning import learn, load_model, load_problem

PROBLEM = """
system: {states: [x, y]}
unknown:
  table: {type: keep_out, space: [x, y], within: {x: [-6, 6], y: [-6, 6]}, boxes: 1}
demonstrations: {files: "*.csv", sampling: waypoints, noise: 0}
"""

# The cheapest way over a square table, and the same along its other three sides.
along = np.arange(-4.0, 5.0)
over = np.column_stack([along, np.minimum(1.2, 0.4 * (4 - abs(along)))])

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "problem.yaml").write_text(PROBLEM)
    for number, rows in enumerate([over, -over, over[:, ::-1], -over[:, ::-1]]):
        np.savetxt(folder / f"demo_{number}.csv", rows, delimiter=",", header="x,y", comments="")

    learn(load_problem(folder / "problem.yaml")).save(folder / "model.json")
    model = load_model(folder / "model.json")

for state in ([3, 3], [0, 0], [7, 0]):
    print(state, f"is {model.verdict(state)!s}:", model.reason(state))
