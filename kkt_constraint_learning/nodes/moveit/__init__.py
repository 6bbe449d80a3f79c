"""The node that keeps MoveIt's planning scene in step with the model."""
