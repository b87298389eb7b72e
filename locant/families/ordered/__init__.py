"""Ordered medians in continuous space (Gázquez, 2022, chapter 2).

Read `problem.py`, then `search.py`, which chooses among the methods: `single` for one facility, `candidates` where a
finite set holds an optimum, `joint` for few coordinates, `columns/` for branch-and-price, and `heuristic`.
"""
