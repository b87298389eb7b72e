"""Two firms that compete for clients: the worst case, regret and the Stackelberg game.

problem.py states the games. search.py leads to the search, which is a table for small games and compiled trees for the
rest. cuts.py leads to branch-and-cut, whose programs are in formulation/.
"""
