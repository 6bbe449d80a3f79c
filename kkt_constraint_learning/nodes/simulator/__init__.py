"""A real arm among furniture in MuJoCo, and a scripted operator: the whole use, with no hardware."""
