"""The answer that the leader regrets most, by a tree over answers with a covering problem at each node.

With b(y) the best share against y, the regret is b(y) - f(x, y). More rival sites never raise b, so below a partial
answer y it is at most b(y) - f(x, no rival) + the harm done, and harm is a coverage.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.games.competition.coverage import (
    BONUS,
    COVERED,
    FEASIBLE,
    RECORD,
    STAKE,
    Covering,
    begin,
    crown,
    maximise,
    nearest,
    step,
    won,
)
from locant.families.games.competition.game import NOISE
from locant.families.games.competition.tree import DEPTH, STAGE, WORK
from locant.runtime.jit import Record, kernel


@dataclass(frozen=True, eq=False)
class Hindsight(Record):
    plan: Array
    ranks: Array
    """Scratch, one for each client."""


@kernel(regroups=True)
def most_regretted(harm: Covering, remake: Covering, hindsight: Hindsight, work: int) -> bool:
    """Raises the record of `harm`, which here is harm + b(y), and keeps the plan behind b(y) in `hindsight`.

    The root's bonus must start infinite, and the champion of `remake` feasible. True once the search is over.
    """
    at, inner_at, ranks = harm.tree.at, remake.tree.at, hindsight.ranks
    stop = at[WORK] + inner_at[WORK] + work
    while at[WORK] + inner_at[WORK] < stop:
        depth = at[DEPTH]
        harmed = harm.level[COVERED, depth]
        if at[STAGE] == 0:
            nearest(harm.reach, harm.tree.opened, remake.bar)
            nearest(remake.reach, remake.champion, ranks)
            known = won(remake.weight[STAKE], ranks, remake.bar)
            at[WORK] += 3 * len(ranks)
            if known < harm.level[BONUS, depth] * (1 - NOISE):
                begin(remake)
                at[STAGE] = 1
            # Where nothing can be added, b(y) matters only if it makes a new record.
            needed = harm.state[RECORD] - harmed if harm.tree.count[depth] == 0 else -np.inf
            remake.state[RECORD] = max(known, needed)
            harm.level[BONUS, depth] = needed
        if at[STAGE] == 1 and not maximise(remake, work):
            return False
        best = remake.state[RECORD]
        if harm.state[FEASIBLE] > 0 and best > harm.level[BONUS, depth] and harmed + best > harm.state[RECORD]:
            crown(harm, harmed + best)
            for site in range(len(hindsight.plan)):
                hindsight.plan[site] = remake.champion[site]
        harm.level[BONUS, depth] = best
        if not step(harm, harm.state[RECORD] * (1 + NOISE)):
            return True
    return False
