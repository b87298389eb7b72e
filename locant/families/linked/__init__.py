"""Maximal covering by placed facilities that must stay linked (Blanco and Gázquez, 2021).

Read `problem.py`, then `search.py`. Plans come from `annealing`, and bounds from `tree`, which `proof` drives.
"""
