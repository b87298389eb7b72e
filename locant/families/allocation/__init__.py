"""Clients assigned to sites, whole or split, under capacities and any other linear rules.

Read `problem`, then `search`, which chooses among the methods:

- Lagrangian bounds: `pricing`, `knapsack` and `ascent` are compiled loops over a `network`, and `prices` runs them.
- Branching on those bounds: `tree` and `regions`.
- Whole clients, once the sites are settled: `packing`, which `assignments` runs.
- Whether any sites can hold the demand: `hall`.
- Programs on short lists of sites: `shortlists` and `growth`.
- Plans: `annealing`; `nearest`, `filling` and `flows` for special cases.
"""
