"""Controversial facilities: a leader opens sites, then followers settle as near to them as they can.

problem.py states the game. master.py has Benders' decomposition, which cuts.py solves; formulation/duality.py has the
single-level program, which duality.py solves. Both ask oracle.py where the followers settle.
"""
