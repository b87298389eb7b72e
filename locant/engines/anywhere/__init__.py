"""Methods for any model that places facilities.

`relocation.py` finds plans, with `polish.py` for the positions. `boxes.py` proves them, where the variables are few.
Both read the model through `landscape.py`. `programs.py` has the routes that compile it instead.
"""
