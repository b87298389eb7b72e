"""Sums of convex functions of the open sites' pull, such as Huff's (1964) market share.

problem.py states the problem, tangents.py bounds it and search.py branches. target.py reaches a share at least cost.
"""
