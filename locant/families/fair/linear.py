"""The plain sum of the loads is the weight covered, however the clients are shared out: maximal covering."""

import numpy as np

from locant.compiler.program import Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.engines.incumbent import Found
from locant.families.cover.problem import Cover
from locant.families.fair.problem import Clusters, Fair, Utility
from locant.families.fair.starts import filled
from locant.runtime.limits import Limits


def is_linear(problem: Fair) -> bool:
    averages = problem.averages.values()
    ranks, offsets = np.concatenate([a.ranks for a in averages]), {a.offset for a in averages}
    return problem.utility == Utility() and ranks.min() == ranks.max() and len(offsets) == 1


def as_covering(problem: Fair, limits: Limits) -> Found[Clusters]:
    """A further facility does no harm, so as many open as may."""
    from locant.families.cover.search import solve_cover

    count, (ptr, holder) = max(problem.averages), problem.holders
    worth, distinct = problem.weight * problem.averages[count].ranks[0], min(count, problem.sites)
    rules = SiteRules(problem.required, np.ones(problem.sites, dtype=bool), distinct, distinct, Rows.stack("", []))
    penalty = np.full(len(worth), np.inf) if problem.serves_all else worth
    lists, at = ragged.select(ptr, np.flatnonzero(penalty))
    offset = -float(worth.sum()) - problem.averages[count].offset
    found = solve_cover(Cover(rules, lists, holder[at], penalty[penalty > 0], np.zeros(problem.sites), offset), limits)
    if found.plan is None:
        return Found(bound=found.bound)
    plan = filled(problem, np.resize(np.flatnonzero(found.plan), count), np.full(len(worth), -1))
    return Found(plan, found.value, found.bound)
