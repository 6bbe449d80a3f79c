"""The subproblem, which decides whether proposed parameters make the demonstrations stationary."""
