"""The whole pipeline with no robot: demonstrations are replayed onto the topics."""

from kkt_constraint_learning.nodes.launching import describe
from kkt_constraint_learning.nodes.pipeline import simulation


def generate_launch_description():
    arguments = {
        "problem": ("", "Problem file whose demonstrations are replayed. Empty: a built-in scene."),
        "out": ("", "An empty folder for the takes. Empty: a temporary one."),
        "model": ("", "Where the model is saved. Empty: in a temporary folder."),
    }
    return describe(simulation, arguments, simulated=True)
