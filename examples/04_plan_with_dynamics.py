"""Learn a pushed puck's obstacle and limits, then plan its controls."""

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.planning import plan

PROBLEM = {
    "system": {
        "states": ["x", "y", "vx", "vy"],
        "controls": ["ax", "ay"],
        "dt": 0.5,
        "rates": {"x": "vx", "y": "vy", "vx": "ax", "vy": "ay"},
    },
    "cost": [{"running": "ax**2 + ay**2"}],
    "unknown": {
        "crate": {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-6, 6], "y": [-6, 6]}, "boxes": 1},
        "push": {"type": "keep_in", "space": ["ax", "ay"], "within": {"ax": [-5, 5], "ay": [-5, 5]}},
    },
}
TRUTH = {"crate": [[(-1, -1), (1, 1)]], "push": [[(-1, -1), (1, 1)]]}

# A simulated demonstrator knows the truth, and passes the crate on each side. The learner is told only PROBLEM.
scene = Scene.build("puck", PROBLEM, TRUTH, rows=14, extent=[[-6] * 4, [6] * 4])
sides = [(0, 1), (0, -1), (1, 0), (-1, 0)]
routes = [[(-4 * y, -4 * x, 0, 0), (3 * x, 3 * y, 0, 0), (4 * y, 4 * x, 0, 0)] for x, y in sides]
scene = scene.with_demonstrations(scene.demonstrate(route[0], route[-1], guess=route) for route in routes)

found = plan(learn(scene.problem), [-3, -2.5, 0, 0], [3, 3, 0, 0], steps=20, seed=0)
print(f"the plan is {found.verdict!s}, and its hardest push is {abs(found.controls).max():.2f}")
