"""Which sets of clients one facility may serve, after branching on pairs (Ryan and Foster, 1981) and on caps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locant.data.ragged import Array


@dataclass(frozen=True)
class BranchRules:
    leader: Array
    """Clients with the same leader share a facility."""
    may_stay: Array
    """Which clients may pay their cap, and use no new facility."""
    must_stay: Array
    apart: tuple[tuple[int, int], ...] = ()

    @staticmethod
    def none(cap: Array) -> "BranchRules":
        return BranchRules(np.arange(len(cap)), np.isfinite(cap), np.zeros(len(cap), dtype=bool))

    def on_pair(self, a: int, b: int) -> list["BranchRules"]:
        leader = np.where(self.leader == self.leader[b], self.leader[a], self.leader)
        together = replace(self, leader=leader, may_stay=self.may_stay & (leader != leader[a]))
        return [together, replace(self, apart=(*self.apart, (a, b)))]

    def on_cap(self, client: int) -> list["BranchRules"]:
        it = np.arange(len(self.leader)) == client
        return [replace(self, may_stay=self.may_stay & ~it), replace(self, must_stay=self.must_stay | it)]

    def allows(self, members: Array) -> Array:
        """For each row of truth values."""
        fits = (members == members[:, self.leader]).all(axis=1) & ~members[:, self.must_stay].any(axis=1)
        for a, b in self.apart:
            fits &= ~(members[:, a] & members[:, b])
        return fits

    def least(self, reduced: Array) -> Array:
        """For each row, the least sum over an allowed set."""
        gain = self._gains(reduced)
        total = gain @ self._is_free
        for groups, choices in self._conflicts:
            total += (gain[:, groups] @ choices.T).min(axis=1)
        return total

    def best_sets(self, reduced: Array) -> Array:
        gain = self._gains(reduced)
        taken = gain < 0
        for groups, choices in self._conflicts:
            taken[:, groups] &= choices[(gain[:, groups] @ choices.T).argmin(axis=1)] > 0
        return taken[:, self.leader] & ~self.must_stay

    def _gains(self, reduced: Array) -> Array:
        """Each group's sum, if negative, in its leader's column."""
        gain = np.minimum(reduced, 0)
        followers, leaders, belongs = self._groups
        if len(followers):
            gain[:, leaders] = np.minimum(reduced[:, leaders] + reduced[:, followers] @ belongs, 0)
        return gain

    @cached_property
    def _groups(self) -> tuple[Array, Array, Array]:
        followers = np.flatnonzero(self.leader != np.arange(len(self.leader)))
        leaders = np.unique(self.leader[followers])
        return followers, leaders, (self.leader[followers, None] == leaders).astype(np.float64)

    @cached_property
    def _is_free(self) -> Array:
        free = (self.leader == np.arange(len(self.leader))) & ~self.must_stay
        for groups, _ in self._conflicts:
            free[groups] = False
        return free.astype(np.float64)

    @cached_property
    def _conflicts(self) -> list[tuple[Array, Array]]:
        """For each connected set of groups that are kept apart, its maximal independent sets as rows of 0 and 1."""
        rivals: dict[int, set[int]] = {}
        for pair in self.apart:
            a, b = self.leader[list(pair)].tolist()
            if not self.must_stay[a] and not self.must_stay[b]:
                rivals.setdefault(a, set()).add(b)
                rivals.setdefault(b, set()).add(a)
        conflicts, left = [], set(rivals)
        while left:
            groups = [left.pop()]
            for group in groups:
                groups += sorted(rivals[group] & left)
                left -= rivals[group]
            choices = [[group in chosen for group in groups] for chosen in _independent(rivals, set(groups), set())]
            conflicts.append((np.array(groups), np.array(choices, dtype=np.float64)))
        return conflicts


def _independent(rivals: dict[int, set[int]], open_: set[int], passed: set[int]) -> list[set[int]]:
    """The maximal independent sets (Bron and Kerbosch, 1973)."""
    if not open_:
        return [] if passed else [set()]
    found = []
    pivot = min(open_ | passed, key=lambda group: len(rivals[group] & open_))
    for group in sorted(open_ & (rivals[pivot] | {pivot})):
        rest = _independent(rivals, open_ - rivals[group] - {group}, passed - rivals[group])
        found += [chosen | {group} for chosen in rest]
        open_, passed = open_ - {group}, passed | {group}
    return found
