"""Planners that stay where a model proves it safe."""

from .ompl_setup import use_model
from .planners import NoPlan, Plan, plan

__all__ = ["NoPlan", "Plan", "plan", "use_model"]
