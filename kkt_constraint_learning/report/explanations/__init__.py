"""The evidence for a verdict, in words."""
