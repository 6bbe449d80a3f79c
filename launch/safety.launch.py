"""The safety node alone."""

from kkt_constraint_learning.nodes.launching import describe
from kkt_constraint_learning.nodes.pipeline import safety


def generate_launch_description():
    return describe(safety, {"model": ("", "Model file. Empty: unsure until a learner publishes a model.")})
