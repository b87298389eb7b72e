"""Maximal covering, set covering and any mix of them."""
