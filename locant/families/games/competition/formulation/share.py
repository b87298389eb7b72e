"""A firm's market share in prefix variables, after Gentile, Pessoa, Poss and Roboredo (2018), section 4.1.

Cut a client's own list into levels wherever a rival's site comes between. Let A_k be the own sites through level k and
B_k the rival's sites before level k, and let u and v say that none of a set is open. The firm wins the client when

    sum over k of (u(A_{k-1}) - u(A_k)) * v(B_k)

is 1, which is bilinear. Where both firms' sites are variables of one program, a variable for the win lies under

    1 - u(A_{k-1}) + v(B_k) for each k,   and   1 - u(A_last).

Unlike the paper's rows, these let a firm open nothing, and count only the rival's sites that reach the client.
"""

from dataclasses import dataclass

import numpy as np

from locant.compiler.builder import ProgramBuilder
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.competition.problem import Share
from locant.families.games.minmax.formulation import Bilinear, BilinearSide
from locant.families.games.minmax.prefixes import PrefixLists


@dataclass(frozen=True)
class ShareLevels:
    """For each level: its client, and the prefixes A_{k-1}, A_k and B_k."""

    weight: Array
    own: PrefixLists
    rival: PrefixLists
    client: Array
    before: Array
    through: Array
    rivals_ahead: Array

    def form(self, own: SiteRules, rival: SiteRules) -> Bilinear:
        """The share, with the firm as the leader."""
        weight = self.weight[self.client]
        firm = BilinearSide(own, self.own, np.concatenate([self.before, self.through]))
        other = BilinearSide(rival, self.rival, np.tile(self.rivals_ahead, 2))
        return Bilinear(firm, other, np.concatenate([weight, -weight]), 0.0, float(self.weight.sum()))

    def won(self, own: Array, rival: Array) -> Array:
        """1 for each client that the firm wins, else 0."""
        absent = self.own.none_open(own)
        wins = (absent[self.before] - absent[self.through]) * self.rival.none_open(rival)[self.rivals_ahead]
        return np.bincount(self.client, wins, len(self.weight))

    def share(self, own: Array, rival: Array) -> float:
        return float(self.weight @ self.won(own, rival))

    def win_columns(self, builder: ProgramBuilder, name: str, own: Array, rival: Array) -> Array:
        """A variable for each client that is at most `won`, given each prefix's column.

        The firm's own prefix variables need their floor, and the rival's their ceiling.
        """
        is_reached = ragged.lengths(self.own.ptr) > 0
        wins = builder.columns(name, len(self.weight), upper=is_reached)
        reached, last = np.flatnonzero(is_reached), self.own.ptr[1:][is_reached]
        row = np.arange(len(reached))
        builder.rows(f"{name}_reached", len(row), [(row, wins[reached], 1.0), (row, own[last], 1.0)], upper=1.0)
        at = np.flatnonzero(self.rivals_ahead > 0)
        row = np.arange(len(at))
        ahead = [(row, own[self.before[at]], 1.0), (row, rival[self.rivals_ahead[at]], -1.0)]
        builder.rows(f"{name}_ahead", len(row), [(row, wins[self.client[at]], 1.0), *ahead], upper=1.0)
        return wins


def levels(share: Share) -> ShareLevels:
    own, rival = PrefixLists(share.own.ptr, share.own.site), PrefixLists(share.rival.ptr, share.rival.site)
    ranks = np.concatenate([share.own.rank, share.rival.rank]).astype(np.int64)
    span = int(ranks.max(initial=0) - ranks.min(initial=0)) + 1
    keys = np.concatenate([own.owner, rival.owner]) * span + ranks
    passed = np.searchsorted(keys[len(own.site) :], keys[: len(own.site)])
    last = np.flatnonzero(np.diff(own.owner, append=-1) | np.diff(passed, append=-1))
    client = own.owner[last]
    before = np.where(np.diff(client, prepend=-1) == 0, np.roll(last + 1, 1), 0)
    rivals_ahead = np.where(passed[last] > rival.ptr[client], passed[last], 0)
    return ShareLevels(share.weight.astype(np.float64), own, rival, client, before, last + 1, rivals_ahead)
