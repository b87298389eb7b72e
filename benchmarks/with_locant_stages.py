"""Locant's side of a comparison in which the baseline reports the last of several objectives."""

from typing import Any

import with_locant
from records import Job, Run


def solve(job: Job) -> tuple[Run, Any]:
    run, solution = with_locant.solve(job)
    if solution.tie_breakers and not run.failed:
        *earlier, run.objective = run.objective, *solution.tie_breakers
        run.extras["earlier_objectives"] = earlier
    return run, solution
