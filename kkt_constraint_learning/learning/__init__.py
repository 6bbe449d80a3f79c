"""From a problem to a model, by whichever method fits it."""
