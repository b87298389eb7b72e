"""Interdiction, with or without fortification."""

from locant.solve.searches.interdiction.search import interdiction_heuristic, solve_interdiction, why_no_search

__all__ = ["interdiction_heuristic", "solve_interdiction", "why_no_search"]
