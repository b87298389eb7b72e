"""Ordered medians in continuous space (Gázquez, 2022, chapter 2).

Every entry point returns a plan and a true bound, even after the deadline. The region must not be empty.
"""
