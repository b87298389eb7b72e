"""Two firms that each want their own share, after Gentile, Pessoa, Poss and Roboredo (2018), section 4.3.

The master chooses both firms' sites and maximises the leader's share f(x, y), which makes it optimistic. With g the
follower's share, the rows of the bilinear template hold z above all that the follower could get,

    z >= g(x, y') for every answer y',   and   g(x, y) >= (1 - TIE) z

makes y a best answer. The paper's (47), that a client goes to one firm only, is most of the relaxation's strength. Here
the two shares need not list the same clients, so it is written for the pairs that provably exclude each other.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from locant.compiler.builder import ProgramBuilder
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.families.games.competition.formulation.share import ShareLevels
from locant.families.games.competition.problem import Ranks, Share
from locant.families.games.minmax.formulation import Bilinear, MinMaxMaster
from locant.families.games.minmax.prefixes import PrefixColumns, prefix_columns

TIE = 1e-9
_PARTNERS_TRIED = 8


@dataclass(frozen=True)
class TwoFirms:
    master: MinMaxMaster
    ours: ShareLevels
    theirs: ShareLevels
    answer: Array
    """The columns of the follower's sites."""
    unopened: PrefixColumns
    our_wins: Array
    their_wins: Array

    def point(self, plan: Array, answer: Array, their_best: float) -> Array:
        point = self.master.point(plan, their_best)
        point[self.answer] = answer
        self.unopened.fill(point, answer)
        point[self.our_wins] = self.ours.won(plan, answer)
        point[self.their_wins] = self.theirs.won(answer, plan)
        return point


def two_firms(gain: Bilinear, ours: ShareLevels, theirs: ShareLevels, exclusive: Array) -> TwoFirms:
    """`gain` is the follower's share, and `exclusive` comes from `exclusive_clients`."""
    builder = ProgramBuilder()
    plan, answer = builder.sites("leader", gain.leader.rules), builder.sites("follower", gain.follower.rules)

    def absent(name: str, sites: Array, firm: ShareLevels, other: ShareLevels) -> tuple[PrefixColumns, Array]:
        """One block for a firm's prefixes in both shares, and the columns of those in its own."""
        wanted = np.concatenate([other.rivals_ahead, other.rival.renumbered(firm.through)])
        block = prefix_columns(builder, name, other.rival.followed_by(firm.own), sites, wanted)
        return block, block.column[other.rival.renumbered(np.arange(firm.own.prefixes))]

    leader, leader_own = absent("leader_absent", plan, ours, theirs)
    follower, follower_own = absent("follower_absent", answer, theirs, ours)
    our_wins = ours.win_columns(builder, "leader_wins", leader_own, follower.column)
    their_wins = theirs.win_columns(builder, "follower_wins", follower_own, leader.column)
    row = np.arange(len(exclusive))
    pairs = [(row, our_wins[exclusive[:, 0]], 1.0), (row, their_wins[exclusive[:, 1]], 1.0)]
    builder.rows("one_winner", len(row), pairs, upper=1.0)
    best = builder.columns("follower_best", 1, gain.least, gain.most)
    builder.rows("follower_gets_its_best", 1, [(0, their_wins, theirs.weight), (0, best, TIE - 1.0)], lower=0.0)
    builder.charge(our_wins, -ours.weight)
    master = MinMaxMaster(builder.program(), gain, leader, int(best[0]))
    return TwoFirms(master, ours, theirs, answer, follower, our_wins, their_wins)


def kindest_answer(gain: Bilinear, share: Bilinear, plan: Array, enough: float) -> Program:
    """Maximises the leader's `share` over the answers that `gain` enough. The first columns are the follower's."""
    builder = ProgramBuilder()
    answer = builder.sites("follower", gain.follower.rules)
    theirs, ours = gain.given_plan(plan), share.given_plan(plan)
    for_them, for_us = np.flatnonzero(theirs), np.flatnonzero(ours)
    lists = gain.follower.lists
    renumbered = lists.renumbered(for_us)
    both = lists.followed_by(share.follower.lists)
    column = prefix_columns(builder, "absent", both, answer, np.concatenate([for_them, renumbered])).column
    builder.rows("a_best_answer", 1, [(0, column[for_them], theirs[for_them])], lower=enough)
    builder.charge(column[renumbered], -ours[for_us])
    return builder.program()


def exclusive_clients(ours: Share, theirs: Share) -> Array:
    """Pairs of a client of each share, one a row, that no two plans win both of. Only likely pairs are tried."""
    alike: dict[tuple[bool, int], list[int]] = defaultdict(list)
    for j in range(len(theirs.weight)):
        for key in _favourites(theirs.rival, theirs.own, j):
            alike[key].append(j)
    groups = {key: np.array(members) for key, members in alike.items()}
    pairs = []
    for i in range(len(ours.weight)):
        found = [groups[key] for key in _favourites(ours.own, ours.rival, i) if key in groups]
        if found:
            partners, shared = np.unique(np.concatenate(found), return_counts=True)
            order = np.lexsort((np.abs(partners - i), -shared, theirs.weight[partners] != ours.weight[i]))
            pairs += [(i, j) for j in partners[order[:_PARTNERS_TRIED]] if not _both_can_win(ours, i, theirs, j)]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _listed(ranks: Ranks, client: int) -> tuple[Array, Array]:
    span = slice(ranks.ptr[client], ranks.ptr[client + 1])
    return ranks.site[span], ranks.rank[span]


def _favourites(leader: Ranks, follower: Ranks, client: int) -> list[tuple[bool, int]]:
    lists = {True: _listed(leader, client), False: _listed(follower, client)}
    return [(firm, int(site[rank == rank[0]].min())) for firm, (site, rank) in lists.items() if len(site)]


def _both_can_win(ours: Share, i: int, theirs: Share, j: int) -> bool:
    """Two wins need a site of each firm that beats the other at its own client."""

    def beats(share: Share, client: int, rivals: Array) -> Array:
        site, rank = _listed(share.rival, client)
        rival_rank = np.full(max(site.max(initial=0), rivals.max(initial=0)) + 1, np.inf)
        rival_rank[site] = rank
        return _listed(share.own, client)[1][:, None] < rival_rank[rivals]

    return bool((beats(ours, i, _listed(theirs.own, j)[0]) & beats(theirs, j, _listed(ours.own, i)[0]).T).any())
