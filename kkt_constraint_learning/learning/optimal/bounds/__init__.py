"""What holds for every explanation: ranges, covers and hulls."""
