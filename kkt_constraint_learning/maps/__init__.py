"""Maps from states to other coordinates: expressions and kinematics, as straight-line programs."""
