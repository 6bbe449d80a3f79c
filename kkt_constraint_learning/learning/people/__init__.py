"""Learning from people's takes, which are not optimal: the `estimated` guarantee."""
