"""Recognises a leader who opens sites and resents how near to them the followers settle."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.exposure import valued_threats
from locant.compiler.structure.reading import Mismatch, only_choice
from locant.compiler.structure.rules import rules_of
from locant.data.ragged import Array
from locant.families.games.controversial.problem import Controversy


def find_controversy(lowered: Lowered) -> Controversy:
    _, sites = only_choice(lowered.lowering, lowered.task.slots, "the leader")
    threats, rest = valued_threats(lowered, sites)
    if any(threat.importance <= 0 for threat in threats):
        raise Mismatch("the leader does not want every follower's distances large")
    opening: Array = np.bincount(rest.atom - sites.first, rest.coef, minlength=sites.size).astype(float)
    return Controversy(rules_of(lowered, None, sites), tuple(threats), opening, float(rest.const[0]))
