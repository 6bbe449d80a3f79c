"""A real move_group for the tests and the benchmark of the MoveIt plugins."""
