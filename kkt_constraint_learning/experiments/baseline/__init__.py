"""The sampling method that the paper compares itself with. Only demos and benchmarks import it."""
