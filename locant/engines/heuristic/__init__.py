"""A good plan for any model with one decision maker.

`descent.py` searches on the evaluator, with the moves of `moves.py`, and `breach.py` to lead it to a feasible plan.
`parts.py` then holds most of a plan and solves the rest. `beside.py` runs both before and beside an exact route.
"""
