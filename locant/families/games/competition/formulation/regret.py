"""The follower's problem under regret, after Gentile, Pessoa, Poss and Roboredo (2018), section 4.2.

The master's rows are z >= f(x', y) - f(x, y), one for each answer y and each plan x' of a virtual leader that knows y.
The follower and the virtual leader both want that difference large, so one program finds the two together.
"""

import numpy as np

from locant.compiler.builder import ProgramBuilder
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.families.games.competition.formulation.share import ShareLevels
from locant.families.games.minmax.formulation import Bilinear
from locant.families.games.minmax.prefixes import prefix_columns


def greatest_regret(ours: ShareLevels, loss: Bilinear, plan: Array) -> Program:
    """`loss` is minus our share. The first columns are the follower's sites, then the virtual leader's."""
    builder = ProgramBuilder()
    answer, virtual = builder.sites("follower", loss.follower.rules), builder.sites("virtual", loss.leader.rules)
    rival = prefix_columns(builder, "follower_absent", ours.rival, answer, ours.rivals_ahead)
    own = prefix_columns(builder, "virtual_absent", ours.own, virtual, ours.through, ceiling=False)
    builder.charge(ours.win_columns(builder, "virtual_wins", own.column, rival.column), -ours.weight)
    coefs = loss.given_plan(plan)
    used = np.flatnonzero(coefs)
    builder.charge(rival.column[used], -coefs[used])
    return builder.program()
