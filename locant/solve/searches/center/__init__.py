"""The p-center problem, weighted or not."""

from locant.solve.searches.center.search import center_heuristic, solve_center

__all__ = ["center_heuristic", "solve_center"]
