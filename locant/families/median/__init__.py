"""The p-median, uncapacitated plant location and everything between.

`problem` states it, `match` reads it off a model, and `routes` offers it to the planner. `search` is the method:

1. `swaps` finds good plans, which `incumbent` keeps.
2. `ascent` raises a Lagrangian bound, on the sums of `pricing`.
3. The bound decides most sites. What is left is a `core`.
4. The core is closed by `listing` its plans, by the branching of `tree`, or by the MILP of `radii`.

`loops` has compiled twins of the NumPy passes, and `work` says when they repay their loading.
"""
