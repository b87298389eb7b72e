"""The algorithms that every family shares. None of them names a family."""
