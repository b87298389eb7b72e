"""Hand-written programs for the medians with something added.

Each client gets columns for its nearest sites only, and one for "farther", at the distance of the next. That is a
relaxation. The lists grow until the linear program, and then the plan, has no use for "farther".
"""

from collections.abc import Callable, Iterator

import numpy as np
from milp import Array, Milp, distances, numbered

Points = dict[str, Array]


class Shortlists:
    """A cell for each client and listed site, and then `spare` cells for "farther"."""

    def __init__(self, away: Array, lengths: Array, spare: int) -> None:
        order, sites = np.argsort(away, axis=1, kind="stable"), away.shape[1]
        self.client, self.rank = np.nonzero(np.arange(sites + spare) < (lengths + spare * (lengths < sites))[:, None])
        self.is_listed = self.rank < lengths[self.client]
        self.site = order[self.client, np.minimum(self.rank, lengths[self.client])]
        self.distance = away[self.client, self.site]


Writer = Callable[[Milp, Array, Shortlists], tuple[Array, Array]]
"""Given the sites' columns, it writes the rest. It returns the columns for "farther", with their clients."""


def _widening(deadline: float, away: Array, p: int, write: Writer, depth: int = 1, least: Array | int = 0) -> float:
    """A client may use its `depth` nearest open sites."""
    clients, sites = away.shape
    lengths = np.minimum(np.maximum(np.full(clients, (depth + 1) * sites // p), least), sites)
    is_relaxed, last = True, None
    while True:
        program = Milp(deadline)
        opened = program.columns(np.zeros(sites), whole=True)
        program.rows((0, opened, 1), lower=p, upper=p)
        farther, client = write(program, opened, Shortlists(away, lengths, depth))
        optimum = program.optimum(is_relaxed, None if last is None else (opened, last))
        short = np.unique(client[program.values[farther] > 1e-6])
        if not is_relaxed:
            last = program.values[opened].round()
            needed = np.sort(away[:, last > 0], axis=1)[short, depth - 1]
            short = short[needed > np.sort(away, axis=1)[short, lengths[short]]]
            if not len(short):
                return optimum
        lengths[short] = np.minimum(2 * lengths[short], sites)
        if is_relaxed and not len(short):
            # Some room, so that one search is likely to do.
            is_relaxed, lengths = False, np.minimum(lengths + lengths // 2, sites)


def _assigned(program: Milp, opened: Array, lists: Shortlists, cost: Array) -> Array:
    """`cost` has a row for each cell, and a column for each rank of service (Snyder and Daskin, 2005)."""
    serves, ranks = program.columns(cost), cost.shape[1]
    program.rows((lists.client[:, None] * ranks + np.arange(ranks), serves, 1), lower=1, upper=1)
    site = lists.site[lists.is_listed]
    program.rows((numbered(site)[:, None], serves[lists.is_listed], 1), (numbered(site), opened[site], -1), upper=0)
    return serves


def _farther(serves: Array, lists: Shortlists) -> tuple[Array, Array]:
    return serves[~lists.is_listed].ravel(), lists.client[~lists.is_listed].repeat(serves.shape[1])


def _travel(zones: Points, lists: Shortlists) -> Array:
    return (zones["demand"][lists.client] * lists.distance)[:, None]


def _reached(zones: Points, lists: Shortlists, reach: float) -> Array:
    """Cover is read off the assignment, which is tighter than columns of its own."""
    return (zones["demand"][lists.client] * (lists.distance <= reach))[:, None]


def median_with_cover(deadline: float, zones: Points, sites: Points, p: int, reach: float, share: float) -> float:
    def write(program: Milp, opened: Array, lists: Shortlists) -> tuple[Array, Array]:
        serves = _assigned(program, opened, lists, _travel(zones, lists))
        program.rows((0, serves, _reached(zones, lists, reach)), lower=share * zones["demand"].sum())
        return _farther(serves, lists)

    away = distances(zones, sites)
    return _widening(deadline, away, p, write, least=(away <= reach).sum(axis=1))


def cover_with_mean(deadline: float, zones: Points, sites: Points, p: int, reach: float, mean_distance: float) -> float:
    def write(program: Milp, opened: Array, lists: Shortlists) -> tuple[Array, Array]:
        serves = _assigned(program, opened, lists, -_reached(zones, lists, reach))
        program.rows((0, serves, _travel(zones, lists)), upper=mean_distance * zones["demand"].sum())
        return _farther(serves, lists)

    away = distances(zones, sites)
    return -_widening(deadline, away, p, write, least=(away <= reach).sum(axis=1))


def median_apart(deadline: float, zones: Points, sites: Points, p: int, spacing: float) -> float:
    """A row for each maximal clique of sites that are too near each other."""
    near = [set(np.flatnonzero(row).tolist()) - {site} for site, row in enumerate(distances(sites, sites) < spacing)]
    cliques = list(_maximal_cliques(near, [], set(range(len(near))), set()))

    def write(program: Milp, opened: Array, lists: Shortlists) -> tuple[Array, Array]:
        program.rows(*((row, opened[clique], 1) for row, clique in enumerate(cliques)), upper=1)
        return _farther(_assigned(program, opened, lists, _travel(zones, lists)), lists)

    return _widening(deadline, distances(zones, sites), p, write)


def _maximal_cliques(near: list[set[int]], clique: list[int], free: set[int], done: set[int]) -> Iterator[list[int]]:
    """Bron and Kerbosch (1973), with a pivot."""
    if not free | done:
        yield clique
        return
    for site in free - near[max(free | done, key=lambda pivot: len(free & near[pivot]))]:
        yield from _maximal_cliques(near, [*clique, site], free & near[site], done & near[site])
        free, done = free - {site}, done | {site}


def reliable_median(deadline: float, zones: Points, sites: Points, p: int, failure: float) -> float:
    """One assignment for each rank, with one row for a site's use at any rank."""
    chances = (1 - failure) * failure ** np.arange(p)

    def write(program: Milp, opened: Array, lists: Shortlists) -> tuple[Array, Array]:
        return _farther(_assigned(program, opened, lists, _travel(zones, lists) * chances), lists)

    return _widening(deadline, distances(zones, sites), p, write, depth=p)


def worst_failure(deadline: float, zones: Points, sites: Points, p: int) -> float:
    """A column for each client's pair of a first and a second site, in which the cost of a loss is linear."""

    def write(program: Milp, opened: Array, lists: Shortlists) -> tuple[Array, Array]:
        first = np.repeat(numbered(lists.rank), np.bincount(lists.client)[lists.client] - 1 - lists.rank)
        second = first + 1 + numbered(first) - np.searchsorted(first, first)
        travel, client = _travel(zones, lists)[:, 0], lists.client[first]
        pairs, worst = program.columns(travel[first]), program.columns(np.ones(1), np.inf)
        program.rows((client, pairs, 1), lower=1, upper=1)
        uses = (first, pairs, 1), (second, pairs, 1), (numbered(lists.site), opened[lists.site], -1 * lists.is_listed)
        program.rows(*uses, upper=1.0 * ~lists.is_listed)
        detours = lists.site[first], pairs, travel[second] - travel[first]
        program.rows(detours, (numbered(opened), worst, -1), upper=0)
        return pairs[~lists.is_listed[second]], client[~lists.is_listed[second]]

    return _widening(deadline, distances(zones, sites), p, write, depth=2)
