"""Plans in NumPy alone: open the site of best gain for its price (Chvátal 1979), then swap sites while that helps
(Church and ReVelle 1974), then ruin a part of the plan and rebuild it.
"""

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.incumbent import CoverIncumbent
from locant.families.cover.instance import CoverInstance
from locant.families.cover.sets import stable_order
from locant.runtime.limits import Limits

_SWAP_PASSES = 8
_MOVES_IN_REBUILDS = 3_000


class GreedyCover:
    """A plan, perhaps unfinished, with what each closed site would add to it."""

    def __init__(self, instance: CoverInstance, opened: Array | None = None) -> None:
        self.instance = instance
        self.opened = np.zeros(instance.site_count, dtype=bool) if opened is None else opened.copy()
        self.coverage = instance.coverage(self.opened)
        bare = np.flatnonzero(self.coverage == 0)
        self.gain = instance.sites_of.spread(bare, instance.finite_penalty) - instance.opening
        self.needed_by = instance.sites_of.spread(bare[instance.mandatory[bare]])
        self.moves = 0
        side_rows = instance.side_rows
        self._limit_of = ragged.owners(side_rows.ptr)
        self._by_site = stable_order(side_rows.cols, instance.site_count)
        self._site_ptr = ragged.grouped(side_rows.cols, instance.site_count)
        self._room = side_rows.upper + 1e-12 * np.abs(side_rows.upper) - side_rows.activity(self.opened)
        share = np.maximum(side_rows.coefs, 0) / np.where(side_rows.upper > 0, side_rows.upper, np.inf)[self._limit_of]
        self._share = np.bincount(side_rows.cols, share, instance.site_count) + 1 / max(1, instance.most)

    def flip(self, site: int) -> None:
        instance, sign = self.instance, -1 if self.opened[site] else 1
        self.opened[site] = sign > 0
        self.moves += 1
        clients = instance.clients_of[site]
        self.coverage[clients] += sign
        changed = clients[self.coverage[clients] == (sign > 0)]
        needs = instance.mandatory[changed]
        if needs.any():
            self.needed_by -= sign * instance.sites_of.spread(changed[needs])
        if not needs.all():
            self.gain -= sign * instance.sites_of.spread(changed, instance.finite_penalty)
        if len(instance.side_rows):
            at = self._by_site[self._site_ptr[site] : self._site_ptr[site + 1]]
            self._room[self._limit_of[at]] -= sign * instance.side_rows.coefs[at]

    def _affordable(self) -> Array:
        fits, side_rows = ~self.opened, self.instance.side_rows
        if len(side_rows):
            fits[side_rows.cols[side_rows.coefs > np.maximum(self._room, 0)[self._limit_of]]] = False
        return fits

    def fill(self, limits: Limits, bias: Array | float = 1.0) -> None:
        """Covers the mandatory clients, then opens whatever pays, then makes up the count."""
        instance = self.instance
        least_price = 1e-3 * (float(np.abs(instance.opening).sum()) / max(1, instance.site_count) or 1.0)
        for count in range(int(self.opened.sum()), instance.most):
            fits = self._affordable()
            if (useful := fits & (self.needed_by > 0)).any():
                score = bias * self.needed_by / (np.maximum(-self.gain, least_price) * self._share)
            elif (useful := fits & (self.gain > 0)).any():
                score = bias * self.gain / self._share
            elif count < instance.fewest and (useful := fits).any():
                score = self.gain - least_price * self._share
            else:
                return
            self.flip(int(np.where(useful, score, -np.inf).argmax()))
            if limits.expired():
                return

    def swap(self, limits: Limits) -> None:
        """Closes each site in turn, and opens the best one in its place, or none."""
        noise = 1e-12 * self.instance.magnitude
        for _ in range(_SWAP_PASSES):
            before = self.opened.copy()
            for site in np.flatnonzero(before).tolist():
                if limits.expired():
                    return
                was_over = self._room < 0
                self.flip(site)
                if ((self._room < 0) & ~was_over).any():
                    self.flip(site)
                    continue
                fits = self._affordable()
                fits[site] = True
                need = self.needed_by[fits].max()
                gain = np.where(fits & (self.needed_by == need), self.gain, -np.inf)
                gain[site] += noise
                best = int(gain.argmax())
                if need or gain[best] > 2 * noise or self.opened.sum() < self.instance.fewest:
                    self.flip(best)
            self.fill(limits)
            if (before == self.opened).all():
                return


def greedy(incumbent: CoverIncumbent, swaps: bool = True) -> Array:
    """Returns the plan that it offers, which may break a rule."""
    greedy = GreedyCover(incumbent.instance)
    greedy.fill(incumbent.limits)
    incumbent.offer(greedy.opened)
    if swaps and not incumbent.is_done:
        greedy.swap(incumbent.limits)
        incumbent.offer(greedy.opened)
    return greedy.opened


def rebuild(incumbent: CoverIncumbent, rng: np.random.Generator) -> None:
    count, moves_left = incumbent.instance.site_count, min(_MOVES_IN_REBUILDS, 20 * incumbent.instance.site_count)
    while moves_left > 0 and not incumbent.is_done:
        stays = None if incumbent.plan is None else incumbent.plan & (rng.random(count) < rng.uniform(0.3, 0.9))
        greedy = GreedyCover(incumbent.instance, stays)
        greedy.fill(incumbent.limits, rng.uniform(0.5, 1.0, count))
        greedy.swap(incumbent.limits)
        incumbent.offer(greedy.opened)
        moves_left -= greedy.moves + 5
