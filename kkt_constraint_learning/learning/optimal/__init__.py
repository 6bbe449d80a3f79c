"""Learning from optimal demonstrations: a search over every choice of parameters that explains them."""
