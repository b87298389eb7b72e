"""The compiled inner loops, and their layout of an instance. Their drivers explain them."""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.cover.instance import CoverInstance
from locant.runtime.jit import Record, kernel

WORK_BETWEEN_CHECKS = 30_000_000
COVERED = -1


@dataclass(frozen=True, eq=False)
class Incidence(Record):
    """Each client's sites, and each site's clients."""

    ptr: Array
    sites: Array
    site_ptr: Array
    clients: Array

    @staticmethod
    def of(instance: CoverInstance) -> "Incidence":
        one, other = instance.sites_of, instance.clients_of
        parts = (one.ptr, np.int64), (one.item, np.int32), (other.ptr, np.int64), (other.item, np.int32)
        return Incidence(*(part.astype(dtype) for part, dtype in parts))


@dataclass(frozen=True, eq=False)
class ScoredPlan(Record):
    weight: Array
    coverage: Array
    """How many open sites each client has."""
    sole: Array
    """The XOR of their numbers."""
    score: Array
    """A closed site scores the weight that it would cover, an open one the weight that it alone covers."""
    opened: Array
    slots: Array
    """Like those after it, scratch space."""
    worth: Array
    bare: Array
    listed: Array

    @staticmethod
    def of(instance: CoverInstance, opened: Array, weight: Array) -> "ScoredPlan":
        sites = np.flatnonzero(opened)
        reached = instance.clients_of.take(sites)
        coverage = np.bincount(reached.item, minlength=len(weight)).astype(np.int32)
        sole = np.zeros(len(weight), dtype=np.int32)
        np.bitwise_xor.at(sole, reached.item, np.repeat(sites.astype(np.int32), reached.sizes))
        score = instance.sites_of.spread(np.flatnonzero(coverage == 0), weight).astype(np.float64)
        score[sites] = reached.totals(weight * (coverage == 1))
        slots, bare = (np.zeros(len(each) + 1, dtype=np.int64) for each in (opened, weight))
        scratch = slots, np.zeros_like(score), bare, np.zeros(len(weight), dtype=bool)
        return ScoredPlan(weight, coverage, sole, score, opened.copy(), *scratch)


@dataclass(frozen=True, eq=False)
class FinedRules(Record):
    opening: Array
    mandatory: Array
    counts: Array
    """The fewest and the most sites."""
    ptr: Array
    limit: Array
    coef: Array
    """With the two before it, each site's entries in the limits."""
    excess: Array
    fine: Array


@kernel(regroups=True)
def totals(ptr: Array, item: Array, values: Array, out: Array) -> None:
    for row in range(len(out)):
        total = 0.0
        for member in item[ptr[row] : ptr[row + 1]]:
            total += values[member]
        out[row] = total


def _flip(site: int, lists: Incidence, plan: ScoredPlan) -> int:
    """Returns the work done."""
    ptr, sites, site_ptr, clients = lists.ptr, lists.sites, lists.site_ptr, lists.clients
    weight, coverage, sole, score, opened = plan.weight, plan.coverage, plan.sole, plan.score, plan.opened
    sign = -1 if opened[site] else 1
    opened[site] = sign > 0
    own_score, work = score[site], site_ptr[site + 1] - site_ptr[site]
    for client in clients[site_ptr[site] : site_ptr[site + 1]]:
        others = coverage[client] - (sign < 0)
        change = sign * weight[client]
        if others == 0:
            for other in sites[ptr[client] : ptr[client + 1]]:
                score[other] -= change
            work += ptr[client + 1] - ptr[client]
        elif others == 1:
            score[sole[client] ^ (site if sign < 0 else 0)] -= change
        coverage[client] += sign
        sole[client] ^= site
    score[site] = own_score
    return work


@kernel
def heat_bath(
    lists: Incidence,
    plan: ScoredPlan,
    rules: FinedRules,
    noise: Array,
    draws: Array,
    temperature: float,
    best: Array,
    best_value: Array,
) -> int:
    """One step for each draw. Keeps in `best` any plan that beats `best_value[0]`, and returns the work done."""
    ptr, sites, site_ptr, clients = lists.ptr, lists.sites, lists.site_ptr, lists.clients
    weight, coverage, score, opened = plan.weight, plan.coverage, plan.score, plan.opened
    limit_ptr, limit, coef, excess, fine = rules.ptr, rules.limit, rules.coef, rules.excess, rules.fine
    opening, mandatory, fewest, most = rules.opening, rules.mandatory, rules.counts[0], rules.counts[1]
    site_count, work = len(opening), len(weight)
    worth, slots = plan.worth, plan.slots
    count, value, missed = 0, 0.0, 0
    for site in range(site_count):
        if opened[site]:
            slots[count] = site
            count += 1
            value += opening[site]
    for client in range(len(weight)):
        if coverage[client] == 0:
            value += weight[client]
            missed += mandatory[client]
    for draw in draws:
        slot = (draw >> 20) % (count + (1 + count // 4 if count < most else 0))
        leaving = slots[slot] if slot < count else -1
        for site in range(site_count):
            worth[site] = score[site] - opening[site]
        work += site_count + 50
        if leaving >= 0:
            for client in clients[site_ptr[leaving] : site_ptr[leaving + 1]]:
                if coverage[client] == 1:
                    freed = weight[client]
                    for other in sites[ptr[client] : ptr[client + 1]]:
                        worth[other] += freed
                    work += ptr[client + 1] - ptr[client]
            work += site_ptr[leaving + 1] - site_ptr[leaving]
            worth[leaving] = score[leaving] - opening[leaving]
            for at in range(limit_ptr[leaving], limit_ptr[leaving + 1]):
                excess[limit[at]] -= coef[at]
        if len(excess):
            for site in range(site_count):
                for at in range(limit_ptr[site], limit_ptr[site + 1]):
                    over = excess[limit[at]]
                    worth[site] -= fine[limit[at]] * (max(over + coef[at], 0.0) - max(over, 0.0))
            work += 4 * len(coef)
        luck = noise[(draw & 0xFFFFF) % (len(noise) - site_count) :]
        entering = -1
        top = temperature * luck[site_count] if count - (leaving >= 0) >= fewest else -1e300
        for site in range(site_count):
            bid = worth[site] + temperature * luck[site]
            if bid > top and (site == leaving or not opened[site]):
                entering, top = site, bid
        if entering >= 0:
            for at in range(limit_ptr[entering], limit_ptr[entering + 1]):
                excess[limit[at]] += coef[at]
        if entering == leaving:
            continue
        if leaving >= 0:
            count -= 1
            slots[slot] = slots[count]
        if entering >= 0:
            slots[count] = entering
            count += 1
        for sign in range(-1, 2, 2):
            site = leaving if sign < 0 else entering
            if site >= 0:
                value += sign * (opening[site] - score[site])
                work += _flip(site, lists, plan)
                for client in clients[site_ptr[site] : site_ptr[site + 1]]:
                    if mandatory[client] and coverage[client] == (sign > 0):
                        missed -= sign
        if value < best_value[0] and missed == 0 and count >= fewest:
            within_limits = True
            for over in excess:
                within_limits &= over <= 0
            if within_limits:
                best_value[0] = value
                for site in range(site_count):
                    best[site] = opened[site]
    return work


@kernel
def reweigh(
    lists: Incidence,
    plan: ScoredPlan,
    price: Array,
    budget: float,
    most: int,
    by_pairs: bool,
    moved: Array,
    clock: int,
    draws: Array,
) -> int:
    """At most one step for each draw. Returns `COVERED` once all clients are, within the limits, or the work done."""
    ptr, sites, site_ptr, clients = lists.ptr, lists.sites, lists.site_ptr, lists.clients
    weight, coverage, sole, score, opened = plan.weight, plan.coverage, plan.sole, plan.score, plan.opened
    slots, bare, listed, relief = plan.slots, plan.bare, plan.listed, plan.worth
    count, bare_count, spent, work = 0, 0, 0.0, len(weight) + len(price)
    for site in range(len(price)):
        relief[site] = 0.0
        if opened[site]:
            slots[count] = site
            count += 1
            spent += price[site]
    for client in range(len(weight)):
        listed[client] = coverage[client] == 0
        bare[bare_count] = client
        bare_count += listed[client]
    for draw in draws:
        clock += 1
        while count > most or (count > 0 and spent > budget):
            slot, least = 0, 1e300
            for other in range(count):
                site = slots[other]
                loss = score[site] / price[site] + (1e200 if moved[site] >= clock - 1 else 0.0)
                if loss < least or (loss == least and moved[site] < moved[slots[slot]]):
                    slot, least = other, loss
            site = slots[slot]
            count -= 1
            slots[slot], moved[site] = slots[count], clock
            spent -= price[site]
            work += _flip(site, lists, plan) + 4 * count
            for client in clients[site_ptr[site] : site_ptr[site + 1]]:
                if coverage[client] == 0 and not listed[client]:
                    listed[client], bare[bare_count] = True, client
                    bare_count += 1
        for at in range(bare_count - 1, -1, -1):
            waiting = bare[at]
            if coverage[waiting]:
                bare_count -= 1
                listed[waiting], bare[at] = False, bare[bare_count]
            else:
                weight[waiting] += 1.0
                for other in sites[ptr[waiting] : ptr[waiting + 1]]:
                    score[other] += 1.0
                work += ptr[waiting + 1] - ptr[waiting]
        if bare_count == 0:
            return COVERED
        least = 1e300
        if by_pairs:
            for site in slots[:count]:
                if moved[site] < clock - 1:
                    least = min(least, score[site])
        chosen = bare[(draw >> 8) % bare_count]
        entering, top = -1, -1e300
        for site in sites[ptr[chosen] : ptr[chosen + 1]]:
            bid = score[site] / price[site]
            if by_pairs and least < 1e300:
                loss, own = least, clients[site_ptr[site] : site_ptr[site + 1]]
                for client in own:
                    if coverage[client] == 1:
                        relief[sole[client]] += weight[client]
                for client in own:
                    if coverage[client] == 1 and relief[sole[client]] > 0:
                        rival = sole[client]
                        if moved[rival] < clock - 1:
                            loss = min(loss, score[rival] - relief[rival])
                        relief[rival] = 0.0
                bid = score[site] - loss
                work += 4 * len(own)
            if moved[site] >= clock - (draw & 1):
                bid = -1e200
            if bid > top or (bid == top and moved[site] < moved[entering]):
                entering, top = site, bid
        work += _flip(entering, lists, plan) + count + 100
        slots[count], moved[entering] = entering, clock
        count += 1
        spent += price[entering]
    return work
