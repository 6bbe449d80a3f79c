"""The kinds of unknown constraint, and the coordinates in which they are stated."""
