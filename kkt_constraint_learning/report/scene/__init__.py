"""Three-dimensional views: what they hold, and how they are drawn in a page and in a PNG."""
