"""The search for the boxes of a keep_out constraint."""
