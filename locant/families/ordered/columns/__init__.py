"""Branch-and-price for ordered medians. Read `tree.py`, then `generation.py`, `master.py` and `pricing.py`."""
