"""The p-median, uncapacitated plant location and everything between. `rules.rows` is ignored."""

from locant.solve.searches.median.search import median_heuristic, solve_median

__all__ = ["median_heuristic", "solve_median"]
