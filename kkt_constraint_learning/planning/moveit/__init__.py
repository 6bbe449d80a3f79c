"""A model for other tools: MoveIt's scene and path constraints."""

from .constraints import PathConstraints, path_constraints
from .scene import CollisionScene, collision_scene

__all__ = ["CollisionScene", "PathConstraints", "collision_scene", "path_constraints"]
