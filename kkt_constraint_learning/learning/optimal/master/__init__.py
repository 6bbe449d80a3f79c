"""The master problem, which proposes constraint parameters."""
