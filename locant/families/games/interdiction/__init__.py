"""Interdiction, with or without fortification: a defender and an attacker of the sites that serve the clients.

problem.py states the game and formulation.py its bilinear form, which cuts.py hands to branch-and-cut. search.py
branches on the critical sets of the attacks met so far.
"""
