"""Exclusive pairs for solvers without SOS1.

A binary s says which of the pair (a, b) may leave zero, each within its own bounds:

    lower_a s <= a <= upper_a s,    lower_b (1 - s) <= b <= upper_b (1 - s).

Fortuny-Amat and McCarl, "A representation and economic interpretation of a two-level programming problem",
J. Oper. Res. Soc. 32 (1981).
"""

from dataclasses import replace

import numpy as np

from locant.backends.extension import Extension
from locant.backends.session import SolverFailure
from locant.compiler.program import Program


def without_exclusive(program: Program, solver: str) -> Program:
    switched = Extension(replace(program, exclusive=[]))
    for pairs in program.exclusive:
        lower, upper = program.lower[pairs.cols], program.upper[pairs.cols]
        if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
            raise SolverFailure(
                f"{solver} has no SOS1 constraints, and '{pairs.name}' has a variable with no bound to derive "
                "a big-M from. Bound it, or use the solver scip."
            )
        switch = switched.columns(f"{pairs.name}_side", 0.0, np.ones((len(lower), 1)), integer=True)
        slope, when_off = np.array([-1.0, 1.0]), np.array([0.0, 1.0])
        switched.rows(f"{pairs.name}_below", [(1.0, pairs.cols), (slope * upper, switch)], upper=when_off * upper)
        switched.rows(f"{pairs.name}_above", [(1.0, pairs.cols), (slope * lower, switch)], lower=when_off * lower)
    return switched.program
