"""The whole use with no hardware: a scripted operator teaches a simulated arm, which then carries out new plans."""

from kkt_constraint_learning.nodes.launching import describe
from kkt_constraint_learning.nodes.simulator.members import mujoco_simulation


def generate_launch_description():
    arguments = {
        "robot": ("panda", "The arm: panda, ur5 or xarm7."),
        "furniture": ("cartons", "What is round it: cartons, shelves, poles, bin or wall."),
        "seed": ("0", "Chooses the furniture's sizes and places, and the tasks."),
        "max_risk": ("0.01", "The highest risk of a plan that is carried out."),
        "viewer": ("false", "Open MuJoCo's window."),
        "out": ("", "An empty folder for the takes. Empty: a temporary one."),
        "model": ("", "Where the model is saved. Empty: in a temporary folder."),
    }
    return describe(mujoco_simulation, arguments, simulated=True)
