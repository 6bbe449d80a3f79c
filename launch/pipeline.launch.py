"""The recorder, the learner and the safety node."""

from kkt_constraint_learning.nodes.launching import describe
from kkt_constraint_learning.nodes.pipeline import pipeline


def generate_launch_description():
    arguments = {
        "problem": (None, "Problem file."),
        "out": ("", "Folder of takes. Empty: as in the config file, ./takes."),
        "model": ("", "Where the model is saved and resumed from. Empty: as in the config file, ./model.json."),
    }
    return describe(pipeline, arguments)
