"""Branch-and-cut for any two-player game with a bilinear payoff: a master, and a row for each answer that matters.

Read formulation.py, then oracle.py for the follower's answers, separator.py and cuts.py. It knows no particular game.
"""
