"""The search: a first plan, a tabu search for better ones, and a tree that proves the best."""

import contextlib
import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.games.interdiction.attack_pool import AttackPool
from locant.families.games.interdiction.critical_sets import CriticalSets
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.interdiction.tree import HittingTree
from locant.families.games.interdiction.walk import HittingWalk
from locant.families.games.play import Play, with_pool
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_HEURISTIC_PATIENCE = 1500
_WALK_PATIENCE = 100
_STEPS_A_PROBE = 20


def why_no_search(problem: Interdiction) -> str | None:
    """The search is right under any rules, but its tree sees the leader's rows only one at a time."""
    rows = problem.defence.rows
    size = np.abs(rows.coefs)
    is_weighted = ragged.least(size, rows.ptr) < ragged.greatest(size, rows.ptr)
    if (is_weighted & (rows.lower == rows.upper)).sum() > 1:
        return "the leader must meet several weighted equations at once, which a MILP solver does better"
    return None


def solve_interdiction(problem: Interdiction, limits: Limits) -> Found[Play]:
    """Against every plan, some attack of the result's pool costs at least the bound."""
    return _play(problem, limits, exact=True)


def interdiction_heuristic(problem: Interdiction, limits: Limits) -> Found[Play]:
    """A good plan with its answer proved. The only bound that it gives is the infinite one of a game with no plan."""
    return _play(problem, limits, exact=False)


def _play(problem: Interdiction, limits: Limits, exact: bool) -> Found[Play]:
    if limits.expired():
        return Found()
    try:
        pool = AttackPool(problem, limits)
        plan = None if pool.any_attack is None else _first_plan(pool)
    except OutOfTime:
        return Found()
    if plan is None:
        return Found(bound=math.inf)
    critical = CriticalSets(pool)
    if exact:
        pool.best.prove(pool.damage.base)
    with contextlib.suppress(OutOfTime):
        critical.challenge(plan, np.zeros_like(plan))
        walk = HittingWalk(critical, plan)
        if exact:
            _prove(pool, HittingTree(critical), walk)
        elif pool.defence.most_added(problem.defence.required, pool.defence.is_free):
            walk.run(_HEURISTIC_PATIENCE)
    return with_pool(pool.best, list(pool.attacks.values()))


def _first_plan(pool: AttackPool) -> Array | None:
    """Fortifies, one at a time, the site that most of the damage runs through."""
    rules, damage = pool.defence, pool.damage
    credit = damage.weight / damage.tally(np.ones(rules.nobody)) ** 3

    def worth(plan: Array) -> Array:
        return damage.spread(credit * (damage.tally(plan) == 0)) / rules.price

    plan = rules.grown(rules.rules.required, worth)
    return rules.holding(rules.rules.required, pool.limits) if plan is None else plan


def _prove(pool: AttackPool, proof: HittingTree, walk: HittingWalk) -> None:
    """A long proof shares its time with the walk, and with easier proofs that raise the bound meanwhile."""
    probe: HittingTree | None = None
    best, steps, next_walk = pool.best, 0, 2
    while not best.is_settled:
        if pool.limits.expired():
            raise OutOfTime
        if proof.step():
            best.prove(max(best.cutoff, proof.critical.weakest))
            return
        steps += 1
        if steps == next_walk:
            walk.run(_WALK_PATIENCE + steps // 2)
            next_walk *= 4
        if steps % threshold(_STEPS_A_PROBE, 1) == 0:
            probe = probe or HittingTree(CriticalSets(pool, best.bound + (best.cutoff - best.bound) / 3))
            if probe.step():
                best.prove(max(probe.critical.bar, probe.critical.weakest))
                probe = None
