"""Planners that stay where a model proves it safe."""

from .ompl_setup import use_model
from .planners import plan
from .plans import NoPlan, Plan

__all__ = ["NoPlan", "Plan", "plan", "use_model"]
