"""Fair covering: an ordered average of the utilities of the facilities' loads.

Read `problem.py`, then `search.py`. Plans come from `starts` and `annealing`. The proof is the branch-and-price of
`tree`, whose bound is explained in `chords`.
"""
