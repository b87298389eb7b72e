"""Runs the search for whole assignments to one set of sites."""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.network import PairNetwork
from locant.families.allocation.packing import EXHAUSTED, FOUND, WORK, Packing, pack
from locant.runtime.jit import SLICE, run

_DEAREST_PRICE = 100


def assign_below(
    incumbent: AllocationIncumbent, net: PairNetwork, opened: Array, price: Array, target: float, work: int
) -> float:
    """Offers the best plan with these sites, if it costs less than the target and than the incumbent's cutoff.

    Returns a bound for the rest: minus infinity if the work runs out, or a side rule is in the way.
    """
    problem, sites, clients = incumbent.problem, incumbent.problem.sites, incumbent.problem.clients
    fixed, target = float(problem.opening @ opened) + problem.extras.offset, min(target, incumbent.cutoff)
    pairs = np.flatnonzero(np.append(opened, [True, False])[net.site] & (net.load <= net.capacity[net.site]))
    pairs = pairs[np.argsort(net.client[pairs], kind="stable")]
    ptr = ragged.grouped(net.client[pairs], clients)
    least = ragged.least(net.cost[pairs], ptr)
    if not (slack := target - fixed - float(least.sum())) > 0:
        return target
    # Prohibitive costs must not set the size of the prices, whose sum would then be all rounding.
    price, stride = np.clip(price[:clients], least, least + _DEAREST_PRICE * slack), float(net.scale[:clients].mean())
    used, site = np.unique(net.site[pairs], return_inverse=True)
    packing = Packing.of(ptr, site, net.cost[pairs], net.load[pairs], net.capacity[used], price)
    stride = min(stride, slack)
    while (done := int(packing.counters[WORK])) < work:
        outcome = run(incumbent.limits, pack, packing, target - fixed, stride, min(work, done + SLICE // 10))
        if outcome == EXHAUSTED:
            return target
        if outcome == FOUND:
            taken = pairs[packing.plan]
            is_allowed = incumbent.offer_if_allowed(problem.plan(opened, taken[net.site[taken] < sites]))
            if not is_allowed or incumbent.cutoff >= target:
                break
            target = incumbent.cutoff
    return -math.inf
