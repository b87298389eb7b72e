"""Branch-and-cut for the two-player games: a master program, and a row for each answer that matters."""

from locant.solve.minmax.cuts import master, solve_by_cuts

__all__ = ["master", "solve_by_cuts"]
