"""Ordered medians in continuous space (Gázquez, 2022, chapter 2).

Every entry point returns a plan and a true bound, even after the deadline. The region must not be empty.
"""

from locant.solve.ordered.candidates import why_no_candidates
from locant.solve.ordered.methods import (
    best_method,
    ordered_heuristic,
    solve_by_candidates,
    solve_by_columns,
    solve_ordered,
)
from locant.solve.ordered.tree import why_no_columns

__all__ = [
    "best_method",
    "ordered_heuristic",
    "solve_by_candidates",
    "solve_by_columns",
    "solve_ordered",
    "why_no_candidates",
    "why_no_columns",
]
