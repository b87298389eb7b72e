"""The ways to split a node in two, each of which cuts off its relaxation or brings the chords closer to it.

Only plans that serve every client within reach are searched: some best plan does.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.generation import RelaxedNode
from locant.families.fair.node import FairNode, ZoneCount
from locant.families.fair.problem import Fair
from locant.families.fair.zones import SiteGroups, districts

_WHOLE = 1e-6
_MOST_PAIRS, _MOST_GROUPS = 5, 3


@dataclass(frozen=True)
class Dichotomy:
    kind: str
    name: Hashable
    """The same wherever in the tree the same question is asked."""
    amounts: tuple[float, float]
    """How far each half lies from the relaxation."""
    halves: Callable[[], list[FairNode]]


def by_load(node: FairNode, relaxed: RelaxedNode, gap: float) -> list[Dichotomy]:
    losses, rank, load = relaxed.chords.best_split(relaxed.used.load, relaxed.share, gap)
    split = Dichotomy("load", rank, losses, lambda: [replace(node, box=box) for box in node.box.split(rank, load)])
    return [split] if min(losses) > 0 else []


def by_fractions(problem: Fair, node: FairNode, relaxed: RelaxedNode, groups: SiteGroups | None) -> Iterator[Dichotomy]:
    if not (is_partial := _doubt(relaxed.share) > 0).any():
        return
    members, share, used = relaxed.used.members(problem), relaxed.share, relaxed.used.site
    for client, served in _fractions(share @ members * ~node.served):
        yield Dichotomy("service", client, _gaps(served), partial(_by_service, problem, node, client))
    zones = districts(problem, members[is_partial])
    for at, count in _fractions(zones[:, used] @ share):
        yield Dichotomy(
            "district", zones[at].tobytes(), _gaps(count), partial(_by_zone, problem, node, zones[at], count)
        )
    if groups is not None:
        yield from _groups(problem, node, relaxed, groups)
    for client, count in _fractions(share @ problem.reach(used)):
        yield Dichotomy("near", client, _gaps(count), partial(_by_zone, problem, node, _near(problem, client), count))
    pairs = list(_pairs(problem, node, members, share))
    yield from pairs
    # Where sites are shared, many others would do as well.
    if not (problem.shares_sites and pairs):
        for site, count in _fractions(np.bincount(used, share)):
            alone = np.arange(problem.sites) == site
            yield Dichotomy("site", site, _gaps(count), partial(_by_zone, problem, node, alone, count))


def _groups(problem: Fair, node: FairNode, relaxed: RelaxedNode, groups: SiteGroups) -> Iterator[Dichotomy]:
    """Those with a thin border, since its clients can make up for a facility more or less."""
    counts = groups.sites[:, relaxed.used.site] @ relaxed.share
    thinness = (1 + groups.border / (relaxed.used.load.mean() or 1.0)) ** -2
    score = _doubt(counts) * thinness
    for at in np.argsort(-score)[: min(_MOST_GROUPS, np.count_nonzero(score))].tolist():
        down, up = (gap * thinness[at] for gap in _gaps(counts[at]))
        yield Dichotomy("group", at, (down, up), partial(_by_zone, problem, node, groups.sites[at], counts[at]))


def _near(problem: Fair, client: int) -> Array:
    ptr, holder = problem.holders
    return _with(np.zeros(problem.sites, dtype=bool), holder[ptr[client] : ptr[client + 1]])


def _by_service(problem: Fair, node: FairNode, client: int) -> list[FairNode]:
    unserved = replace(node, allowed=node.allowed & ~_near(problem, client))
    return [unserved, replace(node, served=_with(node.served, client))]


def _by_zone(problem: Fair, node: FairNode, sites: Array, count: float) -> list[FairNode]:
    most, left = int(count), np.flatnonzero(sites & node.allowed)
    more = replace(node, served=node.served | problem.reach(left).all(axis=0))
    if len(left) == 1 and not problem.shares_sites:
        more = replace(more, required=_with(node.required, left))
    else:
        more = replace(more, zones=(*node.zones, ZoneCount(sites, most + 1, len(node.box.low))))
    if not most:
        return [replace(node, allowed=node.allowed & ~sites), more]
    return [replace(node, zones=(*node.zones, ZoneCount(sites, 0, most))), more]


def _pairs(problem: Fair, node: FairNode, members: Array, share: Array) -> Iterator[Dichotomy]:
    """Two heavy clients have one facility, or not (Ryan and Foster, 1981)."""
    leads = node.leader == np.arange(len(node.leader))
    shared = np.flatnonzero(members[_doubt(share) > 0].any(axis=0) & leads)
    weight = np.bincount(node.leader, problem.weight)[shared] / problem.weight.max() + 1e-9
    together = (members[:, shared].T * share) @ members[:, shared]
    score = np.triu(_doubt(together) * np.outer(weight, weight), 1)
    first, second = np.nonzero(score)
    for at in np.argsort(-score[first, second])[:_MOST_PAIRS]:
        pair = int(shared[first[at]]), int(shared[second[at]])
        yield Dichotomy("pair", pair, _gaps(together[first[at], second[at]]), partial(_by_pair, node, *pair))


def _by_pair(node: FairNode, first: int, second: int) -> list[FairNode]:
    together = replace(node, leader=np.where(node.leader == second, first, node.leader))
    return [replace(node, apart=(*node.apart, (first, second))), together]


def _fractions(shares: Array) -> Iterator[tuple[int, float]]:
    at = np.flatnonzero(_doubt(shares))
    return zip(at.tolist(), shares[at].tolist())


def _gaps(share: float) -> tuple[float, float]:
    return share % 1, -share % 1


def _doubt(shares: Array) -> Array:
    doubt = np.abs(shares - np.round(shares))
    return np.where(doubt > _WHOLE, doubt, 0.0)


def _with(marks: Array, which: Array | int) -> Array:
    marks = marks.copy()
    marks[which] = True
    return marks
