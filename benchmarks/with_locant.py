"""The timed work on Locant's side, through its public API."""

import time
from typing import Any

from records import GAP, Job, Run, as_arrays, failure

import locant


def solve(job: Job) -> tuple[Run, Any]:
    start = time.perf_counter()
    problem = locant.load(job.model).bind(**as_arrays(job.given))
    left = max(job.limit - (time.perf_counter() - start), 1e-3)
    solution = problem.solve(method=job.method, gap=GAP, time_limit=left, threads=1)
    if solution.status == "optimal" and not solution.verified:
        return failure("an optimal plan was not verified"), solution
    found = {"objective": solution.objective, "gap": solution.gap, "sense": solution.sense}
    return Run(solution.status, **found, extras={"method": solution.method}), solution


def build(job: Job) -> tuple[Run, Any]:
    model = locant.load(job.model).bind(**job.given).to_linopy(method="compact")
    return Run("done", extras={"variables": int(model.nvars), "rows": int(model.ncons)}), model
