"""Iterated local search on a few neighbouring facilities at a time (after Taillard, 2003).

A trial takes the facilities round a dear client, and perhaps those round one that would be little missed. It makes one
or two of them jump, descends on their clients alone, and is kept if those pay less. So its work does not grow with the
number of facilities. Ranks are replaced by a curve, which is fitted afresh in each epoch.
"""

from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.costs import CELLS, CostCurve, is_sum, nearest, part, surrogate, value_of
from locant.families.ordered.descent import Jumps, alternate, spread, two_least
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.polish import polish
from locant.runtime.thresholds import threshold

_WHOLE = 10
"""So few facilities are all searched together."""
_ROUGH, _FINE = 3e-4, 1e-6
_WORTH_POLISHING = 1.03


def settle(incumbent: OrderedIncumbent, plan: Array) -> None:
    """Descends from a start."""
    problem = incumbent.problem
    plan = spread(problem, plan, incumbent.rng, incumbent.limits)
    incumbent.offer(plan)
    curve = surrogate(problem, nearest(problem, incumbent.plan)[1], 8.0)
    finish(incumbent, alternate(problem, curve, plan, incumbent.limits, _FINE)[0])


def finish(incumbent: OrderedIncumbent, plan: Array) -> None:
    """Offers a plan, polished if it has a chance."""
    problem = incumbent.problem
    if not is_sum(problem) and value_of(problem, plan) < _WORTH_POLISHING * incumbent.value:
        plan = polish(problem, plan, incumbent.limits, 1e-3)
    if value_of(problem, plan) < incumbent.value * (1 - 1e-7 if is_sum(problem) else 1 + 1e-4):
        plan = polish(problem, plan, incumbent.limits)
    incumbent.offer(plan)


def shake(incumbent: OrderedIncumbent, patience: int) -> None:
    """Stops after so many epochs in a row without a gain. An epoch has about a trial for each facility."""
    problem, rng, idle = incumbent.problem, incumbent.rng, 0
    polished: set[bytes] = set()
    while idle < patience and not incumbent.is_done:
        before = incumbent.value
        curve = surrogate(problem, nearest(problem, incumbent.plan)[1], rng.uniform(4, 20))
        plan = _epoch(incumbent, curve, wanders=not is_sum(problem) and idle % 2 == 1)
        if (key := grouping(nearest(problem, plan)[0])) not in polished:
            polished.add(key)
            finish(incumbent, plan)
        idle = 0 if incumbent.value < before * (1 - 1e-5) else idle + 1


def grouping(owner: Array) -> bytes:
    """The same for any numbering of the facilities."""
    _, first, number = np.unique(owner, return_index=True, return_inverse=True)
    return first[number].tobytes()


def _epoch(incumbent: OrderedIncumbent, curve: CostCurve, wanders: bool) -> Array:
    """A curve's best plan need not be the ranks' best, so an epoch that `wanders` keeps its last trial regardless."""
    problem, rng, limits = incumbent.problem, incumbent.rng, incumbent.limits
    plan = alternate(problem, curve, incumbent.plan, limits, _FINE)[0].copy()
    owner, paid, loss = _survey(incumbent, curve, plan)
    for left in reversed(range(max(len(plan), 3))):
        if limits.expired() or paid.sum() <= 0:
            break
        group = _group(incumbent, plan, paid, loss)
        clients = np.flatnonzero(np.isin(owner, group))
        if not len(clients):
            continue
        local = replace(part(problem, clients), count=len(group))
        jumps = Jumps(local, curve, rng)
        trial, total = jumps.descend(_jumped(jumps, plan[group], rng), limits, _ROUGH)
        before = paid[clients].sum()
        if total < before * (1 + 3 * _ROUGH):
            trial, total = alternate(local, curve, trial, limits, _FINE)
        if total < before * (1 - _FINE) or (wanders and not left):
            plan[group] = trial
            if len(plan) * len(owner) <= threshold(CELLS // 10, 0):
                owner, paid, loss = _survey(incumbent, curve, plan)
            else:
                local_owner, cost = nearest(local, trial)
                owner[clients], paid[clients] = group[local_owner], curve(cost)
    return alternate(problem, curve, plan, limits, _FINE)[0]


def _survey(incumbent: OrderedIncumbent, curve: CostCurve, plan: Array) -> tuple[Array, Array, Array]:
    """Each client's facility and payment, and what closing each facility would cost."""
    size = len(incumbent.problem.weight)
    chunks = np.array_split(np.arange(size), min(size, 1 + len(plan) * size // threshold(CELLS, 4)))
    parts = [two_least(part(incumbent.problem, chunk), curve, plan) for chunk in chunks]
    owner, first, second = map(np.concatenate, zip(*parts))
    return owner, first, np.bincount(owner, second - first, len(plan))


def _group(incumbent: OrderedIncumbent, plan: Array, paid: Array, loss: Array) -> Array:
    problem, rng = incumbent.problem, incumbent.rng
    if len(plan) <= threshold(_WHOLE, 1):
        return np.arange(len(plan))

    def around(place: Array, count: int) -> Array:
        return np.argsort(problem.norm.length((plan - place).T))[:count]

    dear = problem.points[:, rng.choice(len(paid), p=paid / paid.sum())]
    group = around(dear, int(rng.integers(3, 9)))
    if rng.random() < 0.5:
        spare = np.argsort(loss)[int(len(plan) * rng.random() ** 3)]
        group = np.union1d(group, around(plan[spare], 4))
    return group


def _jumped(jumps: Jumps, plan: Array, rng: np.random.Generator) -> Array:
    """Random jumps, half of them by one of the two facilities that are best spared."""
    plan = plan.copy()
    for _ in range(rng.integers(1, 3)):
        site = rng.integers(len(jumps.sites))
        if rng.random() < 0.5:
            facility = int(rng.choice(np.argsort(jumps.changes(plan)[site])[:2]))
        else:
            facility = int(rng.integers(len(plan)))
        plan[facility] = jumps.sites[site]
    return plan
