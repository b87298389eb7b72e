"""Greedy and swap heuristics for a player that maximises a weighted sum of its prefix variables."""

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.local_search import descend
from locant.engines.rulebook import Rulebook
from locant.families.games.minmax.prefixes import PrefixLists
from locant.runtime.limits import Limits


class PrefixSwaps:
    def __init__(self, rulebook: Rulebook, lists: PrefixLists, coefs: Array, limits: Limits) -> None:
        """`coefs` has an entry for each prefix."""
        self._rulebook, self._limits, self._constant = rulebook, limits, float(coefs[0])
        # What follows a list's last weighted prefix is of no account.
        length = ragged.greatest(np.where(coefs[1:] != 0, ragged.ranks(lists.ptr) + 1, 0), lists.ptr)
        ptr, at = ragged.spans(lists.ptr[:-1], np.maximum(length, 0).astype(np.int64))
        self._lists, self._coefs = PrefixLists(ptr, lists.site[at], lists.complemented), coefs[1:][at]
        self._end = ptr[1:][self._lists.owner]
        self._noise = 1e-10 * float(np.abs(self._coefs).sum())

    def value(self, chosen: Array) -> float:
        return self._constant + float(self._coefs @ (self._lists.open_count(chosen) == 0))

    def greedy(self) -> Array | None:
        rulebook = self._rulebook
        return rulebook.grown(rulebook.rules.required, lambda chosen: self._flips(chosen)[0][:-1] / rulebook.price)

    def best_from(self, starts: list[Array]) -> Array:
        """The best of the local optima below these legal choices and the greedy one."""
        greedy = self.greedy()
        starts = starts if greedy is None else [*starts, greedy]
        return max((descend(self._rulebook, start, self._gains, self._limits) for start in starts), key=self.value)

    def _gains(self, chosen: Array, leaving: Array, entering: Array) -> Array:
        lists, size = self._lists, self._rulebook.nobody + 1
        flip, sole, hanging = self._flips(chosen)
        # A prefix that the one change would empty stays occupied if the other puts a site in it.
        row = np.full(size, len(leaving))
        row[leaving[:-1]] = np.arange(len(leaving) - 1)
        out, into = (lists.site, sole) if lists.complemented else (sole, lists.site)
        overlap = np.bincount(row[out] * size + into, hanging, (len(leaving) + 1) * size).reshape(-1, size)
        return flip[leaving, None] + flip[entering] - overlap[:-1, entering] - self._noise

    def _flips(self, chosen: Array) -> tuple[Array, Array, Array]:
        """The gain from changing each site alone. Then for each entry: the first open site of its list, and the
        weight of the prefixes that hold the entry and no other open site than that."""
        lists, size = self._lists, self._rulebook.nobody + 1
        count = lists.open_count(chosen)
        first = ragged.first_marked(count > 0, lists.ptr)
        sole = np.where(first < lists.ptr[1:], np.append(lists.site, 0)[first], size - 1)[lists.owner]
        single = self._coefs * (count == 1)
        flip = np.bincount(sole, single, size) - np.bincount(lists.site, self._onward(self._coefs * (count == 0)), size)
        flip[-1] = 0.0
        return flip, sole, self._onward(single) * (sole != size - 1)

    def _onward(self, weight: Array) -> Array:
        """The sum from each entry to the end of its list."""
        sums = np.zeros(len(weight) + 1)
        np.cumsum(weight, out=sums[1:])
        return sums[self._end] - sums[:-1]
