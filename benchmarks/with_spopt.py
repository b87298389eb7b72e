"""The same problems as a user of spopt would solve them, on HiGHS."""

import math
import time
from typing import Any

import numpy as np
import pandas as pd
import pulp
from records import GAP, Job, Run, failure
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from spopt.locate import LSCPB, PCenter, PDispersion, PMedian


class DeadlineHiGHS(pulp.HiGHS):
    """Sets the limit only once PuLP has handed the model over, so that the limit covers the whole run."""

    def __init__(self, deadline: float) -> None:
        super().__init__(msg=False, gapRel=GAP, threads=1)
        self.deadline, self.seconds = deadline, 0.0

    def callSolver(self, lp: pulp.LpProblem) -> None:
        start = time.perf_counter()
        lp.solverModel.setOptionValue("time_limit", max(self.deadline - start, 1e-3))
        super().callSolver(lp)
        self.seconds += time.perf_counter() - start


def median(job: Job) -> tuple[Run, Any]:
    solver = DeadlineHiGHS(time.perf_counter() + job.limit)
    costs = _road_distances(job.given["roads"])
    return solved(PMedian.from_cost_matrix(costs, np.ones(len(costs)), job.given["p"]), solver)


def center(job: Job) -> tuple[Run, Any]:
    solver = DeadlineHiGHS(time.perf_counter() + job.limit)
    return solved(PCenter.from_cost_matrix(_road_distances(job.given["roads"]), job.given["p"]), solver)


def build(job: Job) -> tuple[Run, Any]:
    towns = pd.read_csv(job.given["towns"])
    places = towns[["x", "y"]].to_numpy()
    model = PMedian.from_cost_matrix(cdist(places, places), towns["demand"].to_numpy(), job.given["p"])
    variables = int(np.size(model.fac_vars) + np.size(model.cli_assgn_vars))
    return Run("done", extras={"variables": variables, "rows": model.problem.numConstraints()}), model


def _road_distances(path: str) -> np.ndarray:
    roads = pd.read_csv(path)
    nodes, ends = np.unique(roads[["from", "to"]].to_numpy().ravel(), return_inverse=True)
    graph = csr_array((roads["length"].to_numpy(float), (ends[0::2], ends[1::2])), shape=(len(nodes), len(nodes)))
    return shortest_path(graph, method="D", directed=False)


def solved(model: Any, solver: DeadlineHiGHS) -> tuple[Run, Any]:
    try:
        # The objective is all that is compared, so spopt is spared its slow tables of who serves whom.
        if isinstance(model, LSCPB):
            model.solve(results=False)
        elif isinstance(model, PDispersion):
            model.solve(solver)
        else:
            model.solve(solver, results=False)
    except RuntimeError:
        if model.problem.status != pulp.LpStatusNotSolved:
            raise
    # PuLP calls a plan found at the time limit optimal, so HiGHS itself is asked.
    highs = model.problem.solverModel
    state, info = highs.getModelStatus().name, highs.getInfo()
    if state not in ("kOptimal", "kTimeLimit"):
        return failure(f"HiGHS ended with {state}"), model
    extras = {"highs_seconds": solver.seconds}
    if not math.isfinite(info.objective_function_value):
        return Run("unknown", extras=extras), model
    status = "optimal" if state == "kOptimal" else "feasible"
    gap = info.mip_gap if math.isfinite(info.mip_gap) else None
    return Run(status, objective=model.problem.objective.value(), gap=gap, extras=extras), model
