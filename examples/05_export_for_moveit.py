"""Write the collision boxes and the path constraints that hold MoveIt to what is proved safe."""

from pathlib import Path

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes.arm import bartender
from kkt_constraint_learning.planning.moveit import collision_scene, path_constraints

model = learn(bartender().problem)

for name, exported in {"bar.scene": collision_scene(model), "bar.yaml": path_constraints(model)}.items():
    Path(name).write_text(exported.text())
    print("wrote", name)
    for omitted in exported.omitted:
        print("  it does not enforce", omitted)
