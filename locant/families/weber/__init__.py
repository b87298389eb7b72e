"""The Weber problem, which other families solve as a step. No model is matched here: `ordered` does that.

Read `solver.py`, which picks a method for the norm, and `frame.py`, which has the bound.
"""

from locant.families.weber.solver import PRECISION, Settled, solve_weber

__all__ = ["PRECISION", "Settled", "solve_weber"]
