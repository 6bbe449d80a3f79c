"""Trajectory optimisation within the proved safe set."""
