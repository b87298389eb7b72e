"""Each site's best cluster at given prices: for each band of loads, a knapsack with a concave reward.

A depth-first search takes the clients by price per weight, and is bounded by letting one of them come in part.
"""

from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.fair.chords import Chords
from locant.families.fair.node import ClusterColumns, FairNode
from locant.families.fair.problem import Fair
from locant.families.fair.worth import Worths, worth
from locant.runtime.jit import Record, kernel, run
from locant.runtime.limits import Limits


@dataclass(frozen=True, eq=False)
class Knapsacks(Record):
    """An item is the clients that stay together, under their leader's number."""

    worths: Worths
    holder_ptr: Array
    holder: Array
    ptr: Array
    weight: Array
    clash_row: Array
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


class KnapsackPricer:
    def __init__(self, problem: Fair, worths: Worths, node: FairNode, chords: Chords, limits: Limits) -> None:
        self._problem, self._leader, self._chords, self._limits = problem, node.leader, chords, limits
        clients, sites = len(problem.weight), problem.sites
        keys, hits = np.unique(node.leader[problem.client] * sites + problem.site, return_counts=True)
        item, site = np.divmod(keys, sites)
        fits = (hits == np.bincount(node.leader, minlength=clients)[item]) & node.allowed[site]
        item, site = item[fits], site[fits]
        parted, pairs = np.unique(node.leader[np.array(node.apart, dtype=np.int64).ravel()], return_inverse=True)
        clash_row, clashes = np.zeros(clients, dtype=np.int64), np.zeros((len(parted) + 1,) * 2, dtype=bool)
        clash_row[parted], clashes[pairs[::2] + 1, pairs[1::2] + 1] = np.arange(len(parted)) + 1, True
        bands = np.flatnonzero(chords.is_open)
        self._sacks = Knapsacks(
            worths=worths,
            holder_ptr=ragged.grouped(item, clients),
            holder=site,
            ptr=ragged.grouped(site, sites),
            weight=np.bincount(node.leader, problem.weight, clients),
            clash_row=clash_row,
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

    def gains(self, client: Array, band: Array, floor: Array, slack: float, steps: int) -> tuple[Array, Array]:
        """At these prices, each site's best gain that was found, or its floor if more; and a limit on its true best."""
        sacks, utility = self._sacks, self._problem.utility
        sacks.price[:] = np.bincount(self._leader, client, len(client))
        sacks.base[:] = (self._chords.base - band)[self._chords.is_open]
        with np.errstate(all="ignore"):
            sacks.rate[:] = np.where(sacks.price == 0, 0.0, sacks.price / sacks.weight)
            slope = np.where(sacks.rate <= 0, 0.0, sacks.rate / sacks.slope[:, None])
        sacks.order[:] = np.argsort(sacks.rate)
        sacks.target[:] = np.clip(utility.load_sloping(slope), sacks.bottom[:, None], sacks.top[:, None])
        sacks.at_target[:] = sacks.slope[:, None] * utility.of(sacks.target) + sacks.base[:, None]
        sacks.gain[:] = sacks.ceiling[:] = floor
        run(self._limits, _price, sacks, slack, steps)
        return sacks.gain.copy(), np.maximum(sacks.gain + slack, sacks.ceiling)

    def clusters(self, sites: Array) -> ClusterColumns:
        """Those that gave these sites their last gains."""
        sacks = self._sacks
        ptr, at = ragged.select(sacks.ptr, sites)
        items = np.zeros((len(sites), len(self._leader)), dtype=bool)
        items[ragged.owners(ptr), sacks.item[at]] = sacks.is_picked[at]
        return ClusterColumns.of(self._problem, sites, items[:, self._leader])


@kernel(regroups=True)
def _price(sacks: Knapsacks, slack: float, steps: int) -> None:
    for site in range(len(sacks.end)):
        sacks.end[site] = sacks.ptr[site]
    for rank in range(len(sacks.order)):
        item = sacks.order[rank]
        for entry in range(sacks.holder_ptr[item], sacks.holder_ptr[item + 1]):
            sacks.item[sacks.end[sacks.holder[entry]]] = item
            sacks.end[sacks.holder[entry]] += 1
    for site in range(len(sacks.end)):
        for band in range(len(sacks.slope)):
            if not _search(sacks, site, band, slack, steps):
                sacks.ceiling[site] = max(sacks.ceiling[site], _bound(sacks, site, band, sacks.ptr[site], 0.0))


def _bound(sacks: Knapsacks, site: int, band: int, first: int, load: float) -> float:
    """The reward less the prices of more items, from the entry `first` on."""
    paid = 0.0
    for entry in range(first, sacks.end[site]):
        item = sacks.item[entry]
        target = sacks.target[band, item]
        if load >= target:
            break
        if load + sacks.weight[item] >= target:
            return sacks.at_target[band, item] - paid - sacks.rate[item] * (target - load)
        load, paid = load + sacks.weight[item], paid + sacks.price[item]
    return _reward(sacks, band, load) - paid


def _reward(sacks: Knapsacks, band: int, load: float) -> float:
    if load < sacks.bottom[band]:
        return -np.inf
    return sacks.slope[band] * worth(sacks.worths, load) + sacks.base[band]


def _search(sacks: Knapsacks, site: int, band: int, slack: float, steps: int) -> bool:
    """False if it was cut short."""
    entry, depth, load = sacks.ptr[site], 0, 0.0
    _note(sacks, site, depth, _reward(sacks, band, load))
    for _ in range(steps):
        is_left = entry < sacks.end[site]
        if is_left and _bound(sacks, site, band, entry, load) - sacks.paid[depth] > sacks.gain[site] + slack:
            item = sacks.item[entry]
            if load + sacks.weight[item] < sacks.top[band] and not _clashes(sacks, item, depth):
                sacks.stack[depth], sacks.paid[depth + 1] = entry, sacks.paid[depth] + sacks.price[item]
                depth, load = depth + 1, load + sacks.weight[item]
                _note(sacks, site, depth, _reward(sacks, band, load) - sacks.paid[depth])
        elif depth == 0:
            return True
        else:
            depth -= 1
            entry = sacks.stack[depth]
            load -= sacks.weight[sacks.item[entry]]
        entry += 1
    return False


def _clashes(sacks: Knapsacks, item: int, depth: int) -> bool:
    for below in range(depth if sacks.clash_row[item] else 0):
        if sacks.clashes[sacks.clash_row[item], sacks.clash_row[sacks.item[sacks.stack[below]]]]:
            return True
    return False


def _note(sacks: Knapsacks, site: int, depth: int, gain: float) -> None:
    if gain > sacks.gain[site]:
        sacks.gain[site] = gain
        for entry in range(sacks.ptr[site], sacks.end[site]):
            sacks.is_picked[entry] = False
        for below in range(depth):
            sacks.is_picked[sacks.stack[below]] = True
