"""Shrinks a covering problem and keeps its optimum (Toregas and ReVelle 1973).

Clients with the same sites merge. A client goes if its sites include all those of a mandatory client. A site goes if
another covers all of its clients at no greater cost and no greater use of any limit. A plan that opens both must be
able to do without the dominated one, so the cheapest sites are spared, to make up the count.
"""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.instance import CoverInstance
from locant.families.cover.sets import nested
from locant.runtime.limits import Limits

_MOST_LIMITS = 32
_WORTHWHILE_SHRINK = 0.9


@dataclass(frozen=True)
class ReducedCover:
    instance: CoverInstance
    sites: Array
    """The original number of each site that is left."""
    fixed_open: Array

    def lift(self, opened: Array) -> Array:
        whole = self.fixed_open.copy()
        whole[self.sites[opened]] = True
        return whole

    def then(self, further: "ReducedCover") -> "ReducedCover":
        return ReducedCover(further.instance, self.sites[further.sites], self.lift(further.fixed_open))


def restricted(instance: CoverInstance, required: Array, allowed: Array) -> ReducedCover | None:
    """What is left to decide, or None if plainly no plan exists."""
    free, already = allowed & ~required, int(required.sum())
    fewest, most = max(0, instance.fewest - already), min(instance.most - already, int(free.sum()))
    if fewest > most or (required & ~allowed).any():
        return None
    sites_of, penalty = instance.sites_of, instance.penalty
    if already:
        waiting = np.flatnonzero(sites_of.totals(required) == 0)
        sites_of, penalty = sites_of.take(waiting), penalty[waiting]
    sites_of = sites_of.within(free)
    reachable = sites_of.sizes > 0
    offset = float(instance.offset + instance.opening[required].sum() + penalty[~reachable].sum())
    if offset == np.inf:
        return None
    sites_of = replace(sites_of, ptr=ragged.pointers(sites_of.sizes[reachable]))
    side_rows = _restricted_limits(instance.side_rows, required, free)
    smaller = CoverInstance(sites_of, penalty[reachable], instance.opening[free], offset, fewest, most, side_rows)
    return ReducedCover(smaller, np.flatnonzero(free), required)


def reduced(start: ReducedCover, limits: Limits, spared: Array | None = None) -> ReducedCover | None:
    """Applies every rule until little changes. A plan on the original sites `spared` stays a plan."""
    current = start
    while not limits.expired():
        before = current.instance.nonzeros
        instance = _without_needless_clients(current.instance, limits)
        current = replace(current, instance=instance)
        if limits.expired():
            break
        kept = ~_dominated_sites(instance, limits)
        if spared is not None:
            kept |= spared[current.sites]
        only_choices = instance.sites_of.item[
            instance.sites_of.ptr[:-1][instance.mandatory & (instance.sites_of.sizes == 1)]
        ]
        required = np.zeros(instance.site_count, dtype=bool)
        required[only_choices] = True
        if kept.all() and not required.any():
            break
        further = restricted(instance, required, kept | required)
        if further is None:
            return None
        current = current.then(further)
        if current.instance.nonzeros >= _WORTHWHILE_SHRINK * before:
            break
    return current


def _restricted_limits(side_rows: Rows, required: Array, free: Array) -> Rows:
    if not len(side_rows):
        return side_rows
    used = side_rows.coefs * required[side_rows.cols]
    # Part of the rounding that the whole row was allowed, or a budget spent to the last digit might come out negative.
    upper = side_rows.upper - ragged.total(used, side_rows.ptr) + 1e-12 * ragged.total(np.abs(used), side_rows.ptr)
    stays = free[side_rows.cols]
    cols = (np.cumsum(free) - 1)[side_rows.cols[stays]]
    return Rows(
        side_rows.name, ragged.filtered(side_rows.ptr, stays), cols, side_rows.coefs[stays], side_rows.lower, upper
    )


def _without_needless_clients(instance: CoverInstance, limits: Limits) -> CoverInstance:
    first = instance.sites_of.first_equal()
    distinct = np.flatnonzero(first == np.arange(len(first)))
    if len(distinct) < len(first):
        penalty = np.bincount(first, instance.penalty)[distinct]
        instance = replace(instance, sites_of=instance.sites_of.take(distinct), penalty=penalty)
    if not instance.mandatory.any() or limits.expired():
        return instance
    mandatory = np.flatnonzero(instance.mandatory)
    shortest_first = mandatory[np.argsort(instance.sites_of.sizes[mandatory], kind="stable")]
    alive = np.ones(len(distinct), dtype=bool)
    for _, outer in nested(instance.sites_of, instance.clients_of, shortest_first, alive, limits):
        alive[outer] = False
    if alive.all():
        return instance
    return replace(instance, sites_of=instance.sites_of.take(np.flatnonzero(alive)), penalty=instance.penalty[alive])


def _dominated_sites(instance: CoverInstance, limits: Limits) -> Array:
    side_rows, count = instance.side_rows, instance.site_count
    if len(side_rows) > _MOST_LIMITS:
        return np.zeros(count, dtype=bool)
    burden = np.zeros((1 + len(side_rows), count))
    burden[0] = instance.opening
    burden[1 + ragged.owners(side_rows.ptr), side_rows.cols] = side_rows.coefs
    lightest_first = np.lexsort(burden[::-1])
    fillers = lightest_first[: max(instance.fewest, min(instance.most, int((instance.opening < 0).sum())))]
    # Closing such a site breaks no limit, nor does opening any filler in its place.
    removable = (burden[1:] >= burden[1:, fillers].max(axis=1, initial=0.0, keepdims=True)).all(axis=0)
    removable[fillers] = False

    def no_heavier(sites: Array, others: Array) -> Array:
        return np.logical_and.reduce(burden[:, sites] <= burden[:, others])

    clients_of, everyone = instance.clients_of, np.arange(count)
    twin = clients_of.first_equal(lightest_first)
    alive = ~(removable & ((clients_of.sizes == 0) | ((twin != everyone) & no_heavier(twin, everyone))))
    longest_first = np.argsort(-clients_of.sizes, kind="stable")
    for inner, outer in nested(clients_of, instance.sites_of, longest_first[removable[longest_first]], alive, limits):
        alive[inner[no_heavier(outer, inner)]] = False
    return ~alive
