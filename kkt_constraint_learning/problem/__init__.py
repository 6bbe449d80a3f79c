"""The problem file: what is known, what is unknown, and the demonstrations."""
