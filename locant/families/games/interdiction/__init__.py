"""Interdiction, with or without fortification."""
