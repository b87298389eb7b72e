"""A share's lists with small ranks: own sites get 1, 3, 5, ... and a rival's twice the number ahead of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.competition.problem import Ranks, Share
from locant.runtime.jit import Record

UNREACHED = 2**30


@dataclass(frozen=True, eq=False)
class SiteReach(Record):
    """Site j reaches `client[ptr[j]:ptr[j + 1]]`, each at a rank."""

    ptr: Array
    client: Array
    rank: Array


@dataclass(frozen=True)
class FirmLists:
    """One firm's lists."""

    lists: Ranks
    sites: int

    @cached_property
    def reach(self) -> SiteReach:
        order = np.argsort(self.lists.site, kind="stable")
        ptr, client = ragged.grouped(self.lists.site, self.sites), ragged.owners(self.lists.ptr)[order]
        return SiteReach(ptr.astype(np.int64), client.astype(np.int32), self.lists.rank[order].astype(np.int32))

    def nearest(self, opened: Array) -> Array:
        """Each client's best rank among the open sites."""
        ptr, client, rank = self.reach.ptr, self.reach.client, self.reach.rank
        best = np.full(len(self.lists.ptr) - 1, UNREACHED, dtype=np.int32)
        for site in np.flatnonzero(opened):
            span = slice(ptr[site], ptr[site + 1])
            np.minimum.at(best, client[span], rank[span])
        return best


@dataclass(frozen=True)
class RankedShare:
    weight: Array
    own: FirmLists
    rival: FirmLists

    def share(self, own: Array, rival: Array) -> float:
        return float(self.weight[self.own.nearest(own) < self.rival.nearest(rival)].sum())

    @cached_property
    def grain(self) -> float:
        """Every share is a multiple of this; 0 if there is no such number at hand."""
        quarters = 4 * self.weight
        if not len(quarters) or quarters.sum() > 2**50 or (quarters != np.round(quarters)).any():
            return 0.0
        return float(np.gcd.reduce(quarters.astype(np.int64))) / 4


def ranked_share(share: Share, own_allowed: Array, rival_allowed: Array) -> RankedShare:
    own, rival = _among(share.own, own_allowed), _among(share.rival, rival_allowed)
    ranks = np.concatenate([own.rank, rival.rank, [0]]).astype(np.int64)
    _, dense = ragged.distinct(ranks)
    span, owner = int(dense.max()) + 1, ragged.owners(rival.ptr)
    own_keys = ragged.owners(own.ptr) * span + dense[: len(own.rank)]
    ahead = np.searchsorted(own_keys, owner * span + dense[len(own.rank) : -1]) - own.ptr[owner]
    return RankedShare(
        share.weight.astype(np.float64),
        FirmLists(Ranks(own.ptr, own.site, 2 * ragged.ranks(own.ptr) + 1), len(own_allowed)),
        FirmLists(Ranks(rival.ptr, rival.site, 2 * ahead), len(rival_allowed)),
    )


def _among(lists: Ranks, allowed: Array) -> Ranks:
    """Only a site's first entry in a list counts."""
    site, keep = lists.site.astype(np.int64), np.zeros(len(lists.site), dtype=bool)
    first, _ = ragged.distinct(ragged.owners(lists.ptr) * len(allowed) + site)
    keep[first] = allowed.astype(bool)[site[first]]
    return Ranks(ragged.filtered(lists.ptr, keep), site[keep], lists.rank[keep])
