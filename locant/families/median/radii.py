"""A core as a MILP in the radius formulation (Elloumi 2010; García, Labbé and Marín 2011).

For each prefix S of a list that ends at a rise in cost, z_S >= 0 says that no site of S is open, and costs that rise.
With P the prefix before it, z_S + y(S - P) >= z_P, and z of the empty prefix is 1. Clients with the same set of sites
as a prefix share its variable (Church 2003). Lists are cut short, which relaxes the problem, and grow on demand.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from locant.backends.highs import HighsSession
from locant.backends.session import Answer
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.median.core import Core
from locant.families.median.incumbent import MedianIncumbent
from locant.runtime.thresholds import threshold

_FEW_ENTRIES = 20_000
_KERNEL_NODES = 50


def close_by_milp(core: Core, price: Array, incumbent: MedianIncumbent) -> None:
    """Finish the search, given that the core holds all plans not discarded."""
    ends = _first_ends(core, price, incumbent)
    while not incumbent.is_settled:
        before = incumbent.value
        answer = _solve(core, ends, incumbent, proving=True)
        incumbent.prove(answer.bound - incumbent.offset)
        if answer.status != "optimal" or answer.x is None:
            return
        opened = answer.x[: len(core.sites)] > 0.5
        first = core.next_open(opened, core.ptr[:-1], incumbent.work)
        undercharged = core.cost_at(first) > core.cost_at(ends)
        if undercharged.any():
            ends = np.minimum(np.where(undercharged, first + 2, ends + 1), core.ptr[1:])
        elif incumbent.value == before:  # a better plan changes the gap that HiGHS must reach
            return


def search_kernel(
    core: Core, share: Array, incumbent: MedianIncumbent, doubt: float, freed: Array | None = None
) -> None:
    """Search briefly among the sites whose share is `doubt` or more away from the best plan (Danna et al. 2005), and
    those `freed`.
    """
    if incumbent.plan is not None:
        best = incumbent.plan[core.sites]
        agreed = np.abs(share - best) < doubt
        if freed is not None:
            agreed[freed] = False
        core = core.decide(agreed & best, agreed & ~best, incumbent.work)
    if len(core.sites) and math.isfinite(core.constant):
        ends = np.minimum(core.ptr[1:], core.ptr[:-1] + 4 * len(core.sites) // max(core.most, 1) + 8)
        if incumbent.plan is None:
            ends = core.ptr[1:]
        _solve(core, np.maximum(ends, _first_ends(core, core.cost[core.ptr[:-1]], incumbent)), incumbent, proving=False)


def _first_ends(core: Core, price: Array, incumbent: MedianIncumbent) -> Array:
    if incumbent.plan is None or len(core.cost) <= threshold(_FEW_ENTRIES, 0):
        return core.ptr[1:]
    radius = np.maximum(price, core.paid(incumbent.plan[core.sites], incumbent.work))
    return np.minimum(core.position_of(np.nextafter(radius, np.inf)) + 2, core.ptr[1:])


def _solve(core: Core, ends: Array, incumbent: MedianIncumbent, proving: bool) -> Answer:
    best = None if incumbent.plan is None else incumbent.plan[core.sites]
    program, start = _program(core, ends, best)
    program.offset += incumbent.offset
    limits = incumbent.limits.inner()
    options: dict[str, Any] = {}
    if proving:
        limits = replace(limits, listener=lambda _, bound: incumbent.prove(bound - incumbent.offset))
    else:
        limits, options = replace(limits, gap=limits.gap / 4), {"mip_max_nodes": _KERNEL_NODES}
    if best is not None and (total := abs(incumbent.value + incumbent.offset)):
        limits = replace(limits, gap=max(limits.gap, min(0.99 * incumbent.step / total, 0.01)))
    session = HighsSession(program, **options)
    answer = session.solve(limits, start=None if start is None else (np.arange(len(start)), start))
    for x in [*answer.earlier[-3:], *([] if answer.x is None else [answer.x])]:
        incumbent.offer(core.plan(x[: len(core.sites)] > 0.5))
    return answer


def _program(core: Core, ends: Array, plan: Array | None) -> tuple[Program, Array | None]:
    """The program on the lists cut at `ends`, and the values that a plan gives its columns."""
    width = len(core.sites)
    ptr, at = ragged.spans(core.ptr[:-1], ends - core.ptr[:-1])
    site, cost, owner = core.site[at], core.cost[at], ragged.owners(ptr)
    following = np.roll(cost, -1)
    following[ptr[1:] - 1] = core.cost_at(ends)
    last = np.flatnonzero(following > cost)
    rise, list_start = (following - cost)[last], ptr[owner[last]]
    after_previous = np.append(0, last + 1)[:-1]
    chained = after_previous > list_start

    # Sums of random 64-bit tags tell sets apart.
    tags = np.random.default_rng(0).integers(2**64, size=width, dtype=np.uint64)
    sums = np.append(np.uint64(0), np.cumsum(tags[site]))
    _, shown, number = np.unique(sums[last + 1] - sums[list_start], return_index=True, return_inverse=True)
    count = len(shown)
    needed = np.isinf(rise)
    upper = np.ones(width + count)
    upper[width + number[needed]] = 0.0

    begin = np.maximum(after_previous, list_start)[shown]
    ring_ptr, ring = ragged.spans(begin, last[shown] + 1 - begin)
    linked = np.flatnonzero(chained[shown])
    row = np.concatenate([ragged.owners(ring_ptr), np.arange(count), linked])
    cols = np.concatenate([site[ring], width + np.arange(count), width + number[shown[linked] - 1]])
    coefs = np.where(np.arange(len(row)) < len(ring) + count, 1.0, -1.0)
    order = np.argsort(row, kind="stable")
    lower = np.where(chained[shown], 0.0, 1.0)
    rows = [
        Rows("radius", ragged.grouped(row, count), cols[order], coefs[order], lower, np.full(count, np.inf)),
        Rows.dense("count", np.ones((1, width)), core.fewest, core.most),
    ]
    objective = np.concatenate([core.opening, np.bincount(number[~needed], rise[~needed], count)])
    offset = core.constant + float(cost[ptr[:-1]].sum())
    program = Program(objective, np.zeros(len(upper)), upper, np.arange(len(upper)) < width, rows, offset)
    if plan is None:
        return program, None
    unserved = ragged.running_total(plan[site], ptr)[last[shown]] == 0
    return program, np.concatenate([plan, unserved]).astype(np.float64)
