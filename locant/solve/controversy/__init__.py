"""Controversial facilities: a leader opens sites, then followers settle as near to them as they can."""

from locant.solve.controversy.cuts import controversy_heuristic, solve_by_cuts
from locant.solve.controversy.duality import solve_by_duality
from locant.solve.controversy.master import master
from locant.solve.controversy.referee import Opposed

__all__ = ["Opposed", "controversy_heuristic", "master", "solve_by_cuts", "solve_by_duality"]
