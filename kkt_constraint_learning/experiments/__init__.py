"""Scenes with known answers, simulated people and the paper's experiments. Only `cli` and the simulation use them."""
