"""Two safe waypoints do not make a safe motion. Check the line between them, and find the room around a state."""

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes.plane import one_box
from kkt_constraint_learning.model.motion.check import check_motion
from kkt_constraint_learning.model.volumes.around import volume_around

model = learn(one_box().problem)

for name, waypoints in {
    "across the corner": [[1.2, 1.6], [1.6, 1.2]],
    "round the corner": [[1.2, 1.6], [1.6, 1.6], [1.6, 1.2]],
}.items():
    result = check_motion(model, waypoints)
    print(f"{name} is {result.verdict!s}: {result.reason}")

volume = volume_around(model, [3, 0])
print(f"all from {volume.low.round(2)} to {volume.high.round(2)} is {volume.verdict!s}")
