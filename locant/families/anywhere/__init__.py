"""Any model that places facilities. Nothing is matched here: `search.py` runs the engines in `engines/anywhere`.

It stands among the families since `nearest.py` hands a relaxation to one of them.
"""
