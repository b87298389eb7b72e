"""The follower's problem under regret, after Gentile, Pessoa, Poss and Roboredo (2018), section 4.2.

The master's rows are z >= f(x', y) - f(x, y), one for each answer y and each plan x' of a virtual leader that knows y.
The follower and the virtual leader both want that difference large, so one program finds the two together.
"""

import numpy as np

from locant.compiler.program import Program
from locant.compiler.templates.bilinear.form import Bilinear
from locant.compiler.templates.bilinear.prefixes import prefix_columns
from locant.compiler.templates.bilinear.share import Levels
from locant.compiler.templates.draft import Draft
from locant.data.ragged import Array


def greatest_regret(ours: Levels, loss: Bilinear, plan: Array) -> Program:
    """`loss` is minus our share. The first columns are the follower's sites, then the virtual leader's."""
    draft = Draft()
    answer, virtual = draft.sites("follower", loss.follower.rules), draft.sites("virtual", loss.leader.rules)
    rival = prefix_columns(draft, "follower_absent", ours.rival, answer, ours.threat)
    own = prefix_columns(draft, "virtual_absent", ours.own, virtual, ours.through, ceiling=False)
    draft.charge(ours.win_columns(draft, "virtual_wins", own.column, rival.column), -ours.weight)
    coefs = loss.given_plan(plan)
    used = np.flatnonzero(coefs)
    draft.charge(rival.column[used], -coefs[used])
    return draft.program()
