"""Whole-problem structures and reformulations, recognised from the terms."""
