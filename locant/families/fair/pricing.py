"""Each site's best cluster at given prices: for each band of loads, a knapsack with a concave reward.

A depth-first search takes the clients by price per weight, and is bounded by letting one of them come in part.
"""

from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.fair.chords import Chords
from locant.families.fair.node import Columns, Node
from locant.families.fair.problem import Fair
from locant.families.fair.worth import Worths, worth
from locant.runtime.jit import Record, kernel, run
from locant.runtime.limits import Limits


@dataclass(frozen=True, eq=False)
class Market(Record):
    """An item is the clients that stay together, under their leader's number."""

    worths: Worths
    holder_ptr: Array
    holder: Array
    ptr: Array
    weight: Array
    feud: Array
    """Each item's row of `clashes`; row 0 clashes with none."""
    clashes: Array
    bottom: Array
    top: Array
    slope: Array
    base: Array
    """Like the three before it, for each open band."""
    price: Array
    rate: Array
    order: Array
    target: Array
    """For each band and item, the load up to which more of the item pays."""
    at_target: Array
    gain: Array
    """For each site, the best reward less prices so far."""
    ceiling: Array
    """What a search that was cut short may have missed."""
    item: Array
    is_picked: Array
    """Like `item`, a list for each site."""
    end: Array
    stack: Array
    paid: Array


class Pricer:
    def __init__(self, problem: Fair, worths: Worths, node: Node, chords: Chords, limits: Limits) -> None:
        self._problem, self._leader, self._chords, self._limits = problem, node.leader, chords, limits
        clients, sites = len(problem.weight), problem.sites
        keys, hits = np.unique(node.leader[problem.client] * sites + problem.site, return_counts=True)
        item, site = np.divmod(keys, sites)
        fits = (hits == np.bincount(node.leader, minlength=clients)[item]) & node.allowed[site]
        item, site = item[fits], site[fits]
        feuding, pairs = np.unique(node.leader[np.array(node.apart, dtype=np.int64).ravel()], return_inverse=True)
        feud, clashes = np.zeros(clients, dtype=np.int64), np.zeros((len(feuding) + 1,) * 2, dtype=bool)
        feud[feuding], clashes[pairs[::2] + 1, pairs[1::2] + 1] = np.arange(len(feuding)) + 1, True
        bands = np.flatnonzero(chords.is_open)
        self._market = Market(
            worths=worths,
            holder_ptr=ragged.grouped(item, clients),
            holder=site,
            ptr=ragged.grouped(site, sites),
            weight=np.bincount(node.leader, problem.weight, clients),
            feud=feud,
            clashes=clashes | clashes.T,
            bottom=chords.level[bands],
            top=chords.level[bands + 1],
            slope=chords.slope[bands],
            base=np.zeros(len(bands)),
            price=np.zeros(clients),
            rate=np.zeros(clients),
            order=np.zeros(clients, dtype=np.int64),
            target=np.zeros((len(bands), clients)),
            at_target=np.zeros((len(bands), clients)),
            gain=np.zeros(sites),
            ceiling=np.zeros(sites),
            item=np.zeros(len(site), dtype=np.int64),
            is_picked=np.zeros(len(site), dtype=bool),
            end=np.zeros(sites, dtype=np.int64),
            stack=np.zeros(clients, dtype=np.int64),
            paid=np.zeros(clients + 1),
        )

    def gains(self, client: Array, band: Array, floor: Array, slack: float, effort: int) -> tuple[Array, Array]:
        """At these prices, each site's best gain that was found, or its floor if more; and a limit on its true best."""
        market, utility = self._market, self._problem.utility
        market.price[:] = np.bincount(self._leader, client, len(client))
        market.base[:] = (self._chords.base - band)[self._chords.is_open]
        with np.errstate(all="ignore"):
            market.rate[:] = np.where(market.price == 0, 0.0, market.price / market.weight)
            slope = np.where(market.rate <= 0, 0.0, market.rate / market.slope[:, None])
        market.order[:] = np.argsort(market.rate)
        market.target[:] = np.clip(utility.load_sloping(slope), market.bottom[:, None], market.top[:, None])
        market.at_target[:] = market.slope[:, None] * utility.of(market.target) + market.base[:, None]
        market.gain[:] = market.ceiling[:] = floor
        run(self._limits, _price, market, slack, effort)
        return market.gain.copy(), np.maximum(market.gain + slack, market.ceiling)

    def clusters(self, sites: Array) -> Columns:
        """Those that gave these sites their last gains."""
        market = self._market
        ptr, at = ragged.select(market.ptr, sites)
        items = np.zeros((len(sites), len(self._leader)), dtype=bool)
        items[ragged.owners(ptr), market.item[at]] = market.is_picked[at]
        return Columns.of(self._problem, sites, items[:, self._leader])


@kernel(regroups=True)
def _price(market: Market, slack: float, effort: int) -> None:
    for site in range(len(market.end)):
        market.end[site] = market.ptr[site]
    for rank in range(len(market.order)):
        item = market.order[rank]
        for entry in range(market.holder_ptr[item], market.holder_ptr[item + 1]):
            market.item[market.end[market.holder[entry]]] = item
            market.end[market.holder[entry]] += 1
    for site in range(len(market.end)):
        for band in range(len(market.slope)):
            if not _search(market, site, band, slack, effort):
                market.ceiling[site] = max(market.ceiling[site], _bound(market, site, band, market.ptr[site], 0.0))


def _bound(market: Market, site: int, band: int, first: int, load: float) -> float:
    """The reward less the prices of more items, from the entry `first` on."""
    paid = 0.0
    for entry in range(first, market.end[site]):
        item = market.item[entry]
        target = market.target[band, item]
        if load >= target:
            break
        if load + market.weight[item] >= target:
            return market.at_target[band, item] - paid - market.rate[item] * (target - load)
        load, paid = load + market.weight[item], paid + market.price[item]
    return _reward(market, band, load) - paid


def _reward(market: Market, band: int, load: float) -> float:
    if load < market.bottom[band]:
        return -np.inf
    return market.slope[band] * worth(market.worths, load) + market.base[band]


def _search(market: Market, site: int, band: int, slack: float, effort: int) -> bool:
    """False if it was cut short."""
    entry, depth, load = market.ptr[site], 0, 0.0
    _note(market, site, depth, _reward(market, band, load))
    for _ in range(effort):
        is_left = entry < market.end[site]
        if is_left and _bound(market, site, band, entry, load) - market.paid[depth] > market.gain[site] + slack:
            item = market.item[entry]
            if load + market.weight[item] < market.top[band] and not _clashes(market, item, depth):
                market.stack[depth], market.paid[depth + 1] = entry, market.paid[depth] + market.price[item]
                depth, load = depth + 1, load + market.weight[item]
                _note(market, site, depth, _reward(market, band, load) - market.paid[depth])
        elif depth == 0:
            return True
        else:
            depth -= 1
            entry = market.stack[depth]
            load -= market.weight[market.item[entry]]
        entry += 1
    return False


def _clashes(market: Market, item: int, depth: int) -> bool:
    for below in range(depth if market.feud[item] else 0):
        if market.clashes[market.feud[item], market.feud[market.item[market.stack[below]]]]:
            return True
    return False


def _note(market: Market, site: int, depth: int, gain: float) -> None:
    if gain > market.gain[site]:
        market.gain[site] = gain
        for entry in range(market.ptr[site], market.end[site]):
            market.is_picked[entry] = False
        for below in range(depth):
            market.is_picked[market.stack[below]] = True
