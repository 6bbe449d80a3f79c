"""Scenes whose true constraints are known, and the forward solver that demonstrates in them."""
