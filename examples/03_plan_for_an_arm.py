"""Learn where the furniture is and how a cup is carried, then plan a motion that nobody demonstrated."""

import numpy as np

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes.arm import bartender
from kkt_constraint_learning.model.motion.check import check_motion
from kkt_constraint_learning.planning import plan

scene = bartender()
model = learn(scene.problem)
start, goal = scene.demonstrations[1].states[0], scene.demonstrations[2].states[0]

print("the straight line:", check_motion(model, np.linspace(start, goal, 20)).reason)
found = plan(model, start, goal, seed=0)
print(f"the plan has {len(found.states)} rows and is {found.verdict!s}")
