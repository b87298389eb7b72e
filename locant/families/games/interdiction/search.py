"""The entry points."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.found import Played
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.interdiction.siege import Siege
from locant.families.games.interdiction.threats import Threats
from locant.families.games.interdiction.tree import Tree
from locant.families.games.interdiction.walk import Walk
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_HEURISTIC_PATIENCE = 1500
_WALK_PATIENCE = 100
STEPS_A_PROBE = 20


def why_no_search(problem: Interdiction) -> str | None:
    """The search is right under any rules, but its tree sees the leader's rows only one at a time."""
    rows = problem.defence.rows
    size = np.abs(rows.coefs)
    is_weighted = ragged.least(size, rows.ptr) < ragged.greatest(size, rows.ptr)
    if (is_weighted & (rows.lower == rows.upper)).sum() > 1:
        return "the leader must meet several weighted equations at once, which a MILP solver does better"
    return None


def solve_interdiction(problem: Interdiction, limits: Limits) -> Played:
    """Against every plan, some attack of the result's pool costs at least the bound."""
    return _play(problem, limits, exact=True)


def interdiction_heuristic(problem: Interdiction, limits: Limits) -> Played:
    """A good plan with its answer proved. The only bound that it gives is the infinite one of a game with no plan."""
    played = _play(problem, limits, exact=False)
    return played if played.bound == math.inf else replace(played, bound=-math.inf)


def _play(problem: Interdiction, limits: Limits, exact: bool) -> Played:
    if limits.expired():
        return Played()
    try:
        siege = Siege(problem, limits)
        plan = None if siege.any_attack is None else _first_plan(siege)
    except OutOfTime:
        return Played()
    if plan is None:
        return Played(bound=math.inf)
    threats = Threats(siege)
    with contextlib.suppress(OutOfTime):
        threats.challenge(plan, np.zeros_like(plan))
        walk = Walk(threats, plan)
        if exact:
            _prove(siege, Tree(threats), walk)
        elif siege.defence.most_added(problem.defence.required, siege.defence.is_free):
            walk.run(_HEURISTIC_PATIENCE)
    best = siege.best
    bound = min(siege.bound, best.value)
    if best.is_answer_proved:
        limits.report(best.value, bound if exact else -math.inf)
    return replace(best, bound=bound, pool=tuple(siege.pool.values()))


def _first_plan(siege: Siege) -> Array | None:
    """Fortifies, one at a time, the site that most of the damage runs through."""
    rules, damage = siege.defence, siege.damage
    credit = damage.weight / damage.tally(np.ones(rules.nobody)) ** 3

    def worth(plan: Array) -> Array:
        return damage.spread(credit * (damage.tally(plan) == 0)) / rules.price

    plan = rules.grown(rules.rules.required, worth)
    return rules.holding(rules.rules.required, siege.limits) if plan is None else plan


def _prove(siege: Siege, proof: Tree, walk: Walk) -> None:
    """A long proof shares its time with the walk, and with easier proofs that raise the bound meanwhile."""
    probe: Tree | None = None
    steps, next_walk = 0, 2
    while siege.bound < siege.cutoff:
        if siege.limits.expired():
            raise OutOfTime
        if proof.step():
            siege.bound = max(siege.cutoff, proof.threats.weakest)
            return
        steps += 1
        if steps == next_walk:
            walk.run(_WALK_PATIENCE + steps // 2)
            next_walk *= 4
        if steps % threshold(STEPS_A_PROBE, 1) == 0:
            probe = probe or Tree(Threats(siege, siege.bound + (siege.cutoff - siege.bound) / 3))
            if probe.step():
                siege.bound, probe = max(siege.bound, probe.threats.bar, probe.threats.weakest), None
                siege.limits.report(siege.best.value, min(siege.bound, siege.best.value))
