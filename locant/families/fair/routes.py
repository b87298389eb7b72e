"""The routes for fair covering, on sites and anywhere."""

from collections.abc import Callable
from functools import partial

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.parts import Structure
from locant.engines.family import Match, judged
from locant.engines.route import Outcome, Route
from locant.families.fair.match import FairModel, find_fair
from locant.families.fair.problem import Clusters
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits


def matched(parts: Structure) -> Match:
    lowered = parts.lowered
    run: Callable[..., Outcome] = partial(_run, lowered, find_fair(lowered))
    summary = "annealing, then branch-and-price over clusters of clients and the ranks of their loads"
    return Match(
        "fair covering",
        [
            Route("search", summary, partial(run, True)),
            Route("columns", summary, partial(run, True)),
            Route("heuristic", "annealing of the sites and the assignment", partial(run, False)),
        ],
    )


def _run(lowered: Lowered, model: FairModel, is_exact: bool, limits: Limits) -> Outcome:
    from locant.compiler.templates.candidates import TooManyCandidates
    from locant.families.fair.search import fair_heuristic, solve_fair

    task = lowered.task
    try:
        problem, where = model.problem(limits.expired)
    except TooManyCandidates as excess:
        raise NotSupported(f"not supported: fair covering, since {excess}", task.objective.span) from None
    found = (solve_fair if is_exact else fair_heuristic)(problem, limits)
    plan = None if found.plan is None else model.plan(found.plan, where)
    outcome = judged(lowered, plan, found.value, found.bound)
    if model.may_open_none:
        plan = model.plan(Clusters(np.zeros(0, dtype=np.int64), np.full(len(problem.weight), -1)), where)
        outcome.offer(Outcome(plan, task.cost(plan)))
        outcome.bound = min(outcome.bound, outcome.cost)
    return outcome
