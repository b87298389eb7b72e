"""Rewrites of a whole task into others, with the way back."""
