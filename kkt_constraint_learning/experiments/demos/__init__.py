"""`kkt demo`: the whole job on a built-in scene, and the paper's experiments."""
