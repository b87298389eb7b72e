"""Sums of convex functions of the open sites' pull, such as Huff's (1964) market share."""

from locant.solve.searches.attraction.target import cheapest_to_reach
from locant.solve.searches.attraction.tree import solve_attraction

__all__ = ["cheapest_to_reach", "solve_attraction"]
