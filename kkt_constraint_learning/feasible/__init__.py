"""The feasible set: every choice of constraint parameters that explains the demonstrations."""
