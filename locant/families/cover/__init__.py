"""Maximal covering, set covering and any mix of them.

Read `problem`, then `search`. That shrinks an `instance` by `reduction`; finds plans by `greedy`, `annealing` and
`weighting`, whose compiled loops are in `kernels`; bounds them by `relaxation`; and leaves the rest to `milp`.
"""
