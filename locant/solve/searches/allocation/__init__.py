"""Clients assigned to sites, whole or split, under capacities and any other linear rules."""

from locant.solve.searches.allocation.search import allocation_heuristic, solve_allocation

__all__ = ["allocation_heuristic", "solve_allocation"]
