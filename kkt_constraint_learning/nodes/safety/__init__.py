"""The safety node."""
