"""Algorithms for one structure each, on plain arrays."""
