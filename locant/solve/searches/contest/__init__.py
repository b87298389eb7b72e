"""Two firms that compete for clients: the worst case, regret and the Stackelberg game."""

from locant.solve.searches.contest.search import contest_heuristic, solve_contest, why_no_search

__all__ = ["contest_heuristic", "solve_contest", "why_no_search"]
