"""Gurobi, through gurobipy."""

import math

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_array

from locant.backends.external.library import Brake, LibrarySession
from locant.backends.external.session import TOLERANCE, is_discrete, solver_gap
from locant.backends.portable import signed_rows
from locant.backends.session import Answer
from locant.compiler.program import Program
from locant.runtime.limits import Limits

_STOPS = (GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.SUBOPTIMAL, GRB.ITERATION_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT)


class GurobiSession(LibrarySession):
    def __init__(self, program: Program) -> None:
        super().__init__(program, "gurobi", has_sos=True)

    def _call(self, program: Program, limits: Limits, brake: Brake) -> Answer:
        # Only an environment that starts silent prints no banner.
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
            x = model.addMVar(len(program.cost), program.lower, program.upper, program.cost, kinds)
            rows, signs, sides = signed_rows(program)
            matrix = csr_array((rows.coefs, rows.cols, rows.ptr), shape=(len(rows), len(program.cost)))
            model.addMConstr(matrix, x, signs.astype("U1"), sides)
            for pairs in program.exclusive:
                for pair in pairs.cols.tolist():
                    model.addSOS(GRB.SOS_TYPE1, x[pair].tolist(), [1, 2])
            settings = model.Params
            settings.MIPGap, settings.MIPGapAbs = solver_gap(limits), 0.0
            settings.IntFeasTol = settings.FeasibilityTol = TOLERANCE
            settings.Threads, settings.TimeLimit = limits.threads, limits.remaining()
            with brake.on(model.terminate):
                model.optimize()
            if model.Status == GRB.INFEASIBLE:
                return Answer("infeasible")
            if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
                return Answer("unbounded")
            point = np.asarray(x.X) if model.SolCount else None
            if model.Status == GRB.OPTIMAL:
                return Answer("optimal", point, bound=model.ObjBound if is_discrete(program) else model.ObjVal)
            if model.Status not in _STOPS:
                raise self._gave_up(model.Status)
            if not is_discrete(program):
                return Answer("stopped")
            return Answer("stopped", point, bound=getattr(model, "ObjBound", -math.inf))

    def _is_size_limit(self, error: Exception) -> bool:
        return isinstance(error, gurobipy.GurobiError) and error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED
