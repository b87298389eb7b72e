"""First plans: greedy, rounded from a relaxation, or from a program where few plans are legal at all."""

from dataclasses import replace

import numpy as np

from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.fair.problem import Clusters, Fair
from locant.runtime.limits import Limits, OutOfTime


def completed(problem: Fair, count: int, sites: Array, members: Array) -> Clusters | None:
    """Takes the required sites and these clusters, in order, while they fit. The rest is greedy. None if illegal."""
    site, owner = np.flatnonzero(problem.required).tolist(), np.full(len(problem.weight), -1)
    waiting = set(site)
    for place, own in zip(sites.tolist(), members):
        if 2 * problem.weight[own & (owner >= 0)].sum() > problem.weight[own].sum():
            continue
        if place in waiting:
            waiting.remove(place)
            owner[own & (owner < 0)] = site.index(place)
        elif len(site) < count and (problem.shares_sites or place not in site):
            owner[own & (owner < 0)] = len(site)
            site.append(place)
    plan = filled(problem, _with_more_sites(problem, site, count), owner)
    is_legal = problem.value(problem.loads(plan)) > -np.inf and not (problem.serves_all and (plan.owner < 0).any())
    return plan if is_legal else None


def _with_more_sites(problem: Fair, site: list[int], count: int) -> Array:
    """Each reaches the most, where a client counts for less with each facility that reaches it already."""
    reached = problem.reach(np.array(site, dtype=np.int64)).sum(axis=0)
    while len(site) < count:
        share = problem.weight / (1 + reached) ** 2 + problem.serves_all * problem.weight.sum() * (reached == 0)
        gain = ragged.total(share[problem.client], problem.ptr)
        if not problem.shares_sites:
            gain[site] = -1.0
        site.append(int(gain.argmax()))
        reached += problem.reach(np.array(site[-1:]))[0]
    return np.array(site, dtype=np.int64)


def filled(problem: Fair, site: Array, owner: Array) -> Clusters:
    """Each free client within reach goes to its least loaded facility, those with the fewest options first."""
    plan, reach = Clusters(site, owner.copy()), problem.reach(site)
    loads, options = problem.loads(plan), reach.sum(axis=0)
    free = np.flatnonzero((owner < 0) & (options > 0))
    for client in free[np.lexsort((-problem.weight[free], options[free]))].tolist():
        plan.owner[client] = facility = np.where(reach[:, client], loads, np.inf).argmin()
        loads[facility] += problem.weight[client]
    return plan


def any_legal(problem: Fair, count: int, limits: Limits) -> Clusters | None:
    """None if there is none.

    The columns count the facilities at each site, then say which client keeps each from a load of 0.
    """
    from locant.backends.highs import HighsSession

    sites, (ptr, holder) = problem.sites, problem.holders
    entries = np.flatnonzero((problem.weight[problem.client] > 0) & problem.utility.has_a_pole)
    site, client, width = problem.site[entries], problem.client[entries], sites + len(entries)

    def rows(row: Array, size: int, cols: Array, coefs: Array, lower: float, upper: float) -> Rows:
        order = np.argsort(row, kind="stable")
        return Rows(
            "", ragged.grouped(row, size), cols[order], coefs[order], np.full(size, lower), np.full(size, upper)
        )

    every, ones = np.arange(width), np.ones(width)
    blocks = [Rows.dense("count", (every < sites)[None], count, count)]
    if problem.serves_all:
        blocks.append(rows(ragged.owners(ptr), len(ptr) - 1, holder, np.ones(len(holder)), 1.0, np.inf))
    if problem.utility.has_a_pole:
        blocks.append(rows(client, len(ptr) - 1, every[sites:], ones[sites:], 0.0, 1.0))
        blocks.append(rows(np.append(every[:sites], site), sites, every, np.where(every < sites, -1.0, 1.0), 0.0, 0.0))
    lower = np.append(problem.required, np.zeros(len(entries)))
    upper = np.where((every < sites) & problem.shares_sites, float(count), 1.0)
    answer = HighsSession(Program(np.zeros(width), lower, upper, ones > 0, blocks)).solve(
        replace(limits, listener=None)
    )
    if answer.status == "infeasible":
        return None
    if answer.x is None:
        raise OutOfTime
    taken = np.round(answer.x).astype(np.int64)
    owner, keepers = np.full(len(problem.weight), -1), client[taken[sites:] > 0]
    owner[keepers] = np.arange(len(keepers))
    return filled(problem, np.repeat(every[:sites], taken[:sites]), owner)
