"""Maximal covering by placed facilities that must stay linked (Blanco and Gázquez, 2021)."""

from locant.solve.searches.linked.search import linked_heuristic, solve_linked, why_no_search

__all__ = ["linked_heuristic", "solve_linked", "why_no_search"]
