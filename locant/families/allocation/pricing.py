"""Compiled loops: the Lagrangian bound that prices the clients (Cornuéjols, Sridharan and Thizy 1991).

At prices u, site j is worth v_j = f_j + min sum_i (c_ij - u_i) x_ij over the clients that fit: a knapsack. The bound
is sum_i u_i, plus the least sum of v_j over sets of sites that have the right size, or else enough capacity. Side rules
have prices too, which become tolls on their sites and pairs.
"""

import math
from dataclasses import dataclass

from locant.data.ragged import Array
from locant.families.allocation.knapsack import Items, cheapest_cover, sort_by
from locant.families.allocation.network import CLOSED, FEWEST, FREE, IS_SPLIT, MOST, OPEN, PairNetwork
from locant.runtime.jit import Record


@dataclass(frozen=True, eq=False)
class Market(Record):
    state: Array
    """Whether each site is free, open or closed."""
    is_barred: Array
    toll: Array
    rebate: Array
    """The most that the tolls take off any of a client's pairs."""
    bids: Items
    """Site j has the pairs that cost less than their price, from `first[j]` to `end[j]`. It picks those to give up."""
    first: Array
    end: Array
    rate: Array
    """What a unit of each site's capacity was last worth."""
    worth: Array
    order: Array
    supply: Items
    chosen: Array


def bound_at(net: PairNetwork, market: Market, price: Array, is_thorough: bool) -> float:
    """Unless thorough, a site that cannot rival those chosen last time keeps a low estimate of its worth."""
    total, sites = _collect_bids(net, market, price), len(net.opening)
    rival = 0.0 if net.counts[FEWEST] < net.counts[MOST] else -math.inf
    for j in range(sites):
        if market.chosen[j] and market.state[j] != CLOSED:
            market.worth[j] += _given_up(net, market, j, math.inf)
            rival = max(rival, market.worth[j]) if market.state[j] == FREE else rival
    rival = math.inf if is_thorough or rival == -math.inf else rival
    for j in range(sites):
        if not market.chosen[j] and market.state[j] != CLOSED:
            market.worth[j] += _given_up(
                net, market, j, rival - market.worth[j] if market.state[j] == FREE else math.inf
            )
    sort_by(market.order, sites, market.worth)
    return total + choose_sites(net, market)


def _levy_tolls(net: PairNetwork, market: Market, price: Array) -> float:
    rules, clients, sites, total = net.rules, len(market.rebate), len(net.opening), 0.0
    for j in range(sites):
        market.toll[j] = 0.0
    for at in range(rules.ptr[len(rules.const)]):
        market.toll[rules.column[at]] = 0.0
    for r in range(len(rules.const)):
        if price[clients + r] < 0:
            total -= price[clients + r] * rules.const[r]
            for at in range(rules.ptr[r], rules.ptr[r + 1]):
                market.toll[rules.column[at]] -= price[clients + r] * rules.coef[at]
    for i in range(clients):
        market.rebate[i] = 0.0
    for at in range(rules.ptr[len(rules.const)]):
        if rules.column[at] >= sites and market.toll[rules.column[at]] < 0:
            i = net.client[rules.column[at] - sites]
            market.rebate[i] = max(market.rebate[i], -market.toll[rules.column[at]])
    return total


def _collect_bids(net: PairNetwork, market: Market, price: Array) -> float:
    bids, sites, total = market.bids, len(net.opening), _levy_tolls(net, market, price)
    for j in range(sites):
        market.end[j] = market.first[j]
        market.worth[j] = net.opening[j] + market.toll[j]
    for i in range(len(market.rebate)):
        total += price[i]
        for pair in range(net.ptr[i], net.ptr[i + 1]):
            gain, j = price[i] - net.cost[pair], net.site[pair]
            if gain <= -market.rebate[i]:
                break
            if market.state[j] != CLOSED and not market.is_barred[pair] and gain > market.toll[sites + pair]:
                gain -= market.toll[sites + pair]
                at = market.end[j]
                bids.name[at], bids.worth[at], bids.weight[at], bids.picked[at] = pair, gain, net.load[pair], 0.0
                market.end[j] = at + 1
                market.worth[j] -= gain
    return total


def _given_up(net: PairNetwork, market: Market, j: int, enough: float) -> float:
    """The worth of the bids that do not fit, or any lower bound on it that is enough."""
    bids, first, rate = market.bids, market.first[j], market.rate[j]
    excess, estimate = -net.capacity[j], 0.0
    for at in range(first, market.end[j]):
        excess += bids.weight[at]
        estimate += min(bids.worth[at] - rate * bids.weight[at], 0.0)
    if excess <= 0:
        return 0.0
    if estimate + rate * excess > enough:
        return estimate + rate * excess
    lost = cheapest_cover(bids, first, market.end[j] - first, excess, net.counts[IS_SPLIT] > 0)
    market.rate[j] = bids.rate[0]
    return lost


def choose_sites(net: PairNetwork, market: Market) -> float:
    total, count, held, within_reach = 0.0, 0, 0.0, 0.0
    for j in range(len(net.opening)):
        market.chosen[j] = market.state[j] == OPEN
        within_reach += net.capacity[j] if market.state[j] != CLOSED else 0.0
        if market.chosen[j]:
            total, count, held = total + market.worth[j], count + 1, held + net.capacity[j]
    for k in range(len(net.opening)):
        j = market.order[k]
        if market.state[j] == FREE:
            if count >= net.counts[MOST] or (count >= net.counts[FEWEST] and market.worth[j] >= 0):
                break
            market.chosen[j] = True
            total, count, held = total + market.worth[j], count + 1, held + net.capacity[j]
    if count < net.counts[FEWEST] or count > net.counts[MOST] or within_reach < net.demand[0]:
        return math.inf
    return total if held >= net.demand[0] or count == net.counts[MOST] else _choose_by_capacity(net, market, total)


def _choose_by_capacity(net: PairNetwork, market: Market, by_count: float) -> float:
    """Takes the place of the choice by count, if its bound is the better."""
    supply, total, need, count = market.supply, 0.0, net.demand[0], 0
    for j in range(len(net.opening)):
        if market.state[j] == OPEN or (market.state[j] == FREE and market.worth[j] < 0):
            total, need = total + market.worth[j], need - net.capacity[j]
        elif market.state[j] == FREE:
            supply.name[count], supply.worth[count], supply.weight[count] = j, market.worth[j], net.capacity[j]
            count += 1
    total += cheapest_cover(supply, 0, count, need, False) if need > 0 else 0.0
    if total <= by_count:
        return by_count
    for k in range(count):
        market.chosen[supply.name[k]] = supply.picked[k] > 0
    return total
