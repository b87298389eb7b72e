"""Drivers: choose a method, run it within the limits, verify the plan."""
