"""Maximal covering, set covering and any mix of them."""

from locant.solve.searches.cover.search import cover_heuristic, solve_cover

__all__ = ["cover_heuristic", "solve_cover"]
