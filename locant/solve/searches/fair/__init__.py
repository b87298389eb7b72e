"""Fair covering: an ordered average of the utilities of the facilities' loads."""

from locant.solve.searches.fair.search import fair_heuristic, solve_fair

__all__ = ["fair_heuristic", "solve_fair"]
