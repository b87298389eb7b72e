"""Answers to one question: does any plan cover all the clients of this instance? Each site costs 1.

The fewest sites that cover, min sum(x) with A x >= 1 (Toregas, Swain, ReVelle and Bergman 1971), must be within the
count. Local searches can only say yes; the relaxation and branching can also say no.
"""

import math
from dataclasses import replace

import numpy as np

from locant.backends.highs import HighsSession
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.cover.annealing import anneal
from locant.families.cover.greedy import GreedyCover
from locant.families.cover.instance import CoverInstance
from locant.families.cover.milp import PROOF_ONLY, program, solve_milp
from locant.families.cover.weighting import Weighting
from locant.runtime.limits import Limits

ALL_NODES = 2**31 - 1
_TOLERANCE = 1e-4
_STEPS_IN_NUMPY = 60


def by_weights_in_numpy(instance: CoverInstance, start: Array, rng: np.random.Generator) -> Array | None:
    """For small instances without limits: the best swap for one bare client, whose weight then grows."""
    covers = np.zeros((instance.site_count, len(instance.penalty)))
    covers[instance.sites_of.item, ragged.owners(instance.sites_of.ptr)] = 1.0
    plan, weight, last = np.flatnonzero(start), np.ones(len(instance.penalty)), -1
    for _ in range(_STEPS_IN_NUMPY + instance.most):
        held = covers[plan]
        coverage = held.sum(axis=0)
        bare = np.flatnonzero(coverage == 0)
        if not len(bare):
            opened = np.zeros(instance.site_count, dtype=bool)
            opened[plan] = True
            return opened
        weight[bare] += 1 + rng.random(len(bare))
        choices = instance.sites_of[bare[rng.integers(len(bare))]]
        offered = covers[choices]
        gain = offered[:, bare] @ weight[bare]
        if len(plan) < instance.most:
            plan = np.append(plan, choices[gain.argmax()])
            continue
        at_stake = held * (weight * (coverage == 1))
        net = gain[:, None] - at_stake.sum(axis=1) + offered @ at_stake.T
        if last >= 0:
            net[:, last] = -np.inf
        choice, last = divmod(int(net.argmax()), len(plan))
        plan[last] = choices[choice]
        last = last if len(plan) > 1 else -1
    return None


def by_compiled_search(
    instance: CoverInstance, start: Array, work: float, limits: Limits, rng: np.random.Generator
) -> Array | None:
    side_rows = instance.side_rows
    if not len(side_rows):
        return Weighting(instance, start, instance.opening, limits, rng).cover(math.inf, work)
    if len(side_rows) == 1 and (side_rows.coefs >= 0).all():
        price = np.bincount(side_rows.cols, side_rows.coefs, instance.site_count).astype(np.float64)
        return Weighting(instance, start, price, limits, rng).cover(side_rows.upper[0] * (1 + 1e-12), work)
    return anneal(instance, start, work, limits, rng)


def completed(instance: CoverInstance, opened: Array, limits: Limits) -> Array | None:
    """The plan with its bare clients covered greedily and its count made up, if that breaks no rule."""
    if instance.value(opened) < math.inf:
        return opened
    greedy = GreedyCover(instance, opened)
    greedy.fill(limits)
    return greedy.opened if instance.value(greedy.opened) < math.inf else None


def by_relaxation(instance: CoverInstance, limits: Limits) -> Found[Array]:
    """Refutes the instance, or rounds the linear relaxation, or neither."""
    answer = HighsSession(program(_uncapped(instance)), presolve="off").solve(limits, relax=True)
    if answer.bound > instance.offset + instance.most + _TOLERANCE:
        return Found(bound=math.inf)
    return Found() if answer.x is None else Found(completed(instance, answer.x > 0.5 + _TOLERANCE, limits))


def by_branching(instance: CoverInstance, limits: Limits, nodes: int) -> Found[Array]:
    """The bound is infinite if there is no cover."""
    enough = instance.offset + instance.most + 0.5
    options = {"objective_target": enough, "objective_bound": enough, "mip_max_nodes": nodes} | PROOF_ONLY
    found = solve_milp(_uncapped(instance), limits.inner(gap=0.0), None, None, **options)
    if found.value < enough:
        return Found(found.plan)
    return Found(bound=math.inf if found.bound > enough - 0.5 + _TOLERANCE else -math.inf)


def _uncapped(instance: CoverInstance) -> CoverInstance:
    """The count is the objective already, and as a row it is dense."""
    return replace(instance, most=instance.site_count)
