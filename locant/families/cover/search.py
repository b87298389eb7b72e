"""The covering search: reduce, find plans, bound, fix what the bound decides, and hand HiGHS the rest."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.cover.alongside import alongside
from locant.families.cover.annealing import anneal
from locant.families.cover.greedy import greedy, rebuild
from locant.families.cover.incumbent import CoverIncumbent
from locant.families.cover.instance import CoverInstance, upper_sides
from locant.families.cover.milp import PROOF_ONLY, solve_milp
from locant.families.cover.problem import Cover
from locant.families.cover.prohibitive import without_prohibitive
from locant.families.cover.reduction import ReducedCover, reduced, restricted
from locant.families.cover.relaxation import Bounds, Relaxation
from locant.families.cover.sets import Sets
from locant.families.cover.weighting import is_set_cover, shrink_cover
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_WORK_PER_NONZERO = 2_000
_MOST_FIRST_WORK = 1e9
_ROUNDS = 6
_MID_SIZE_CELLS = 200_000
_TRIAL_NODES = 20
_EASY_NONZEROS = 4_000
"""Each round of search raises by this much the size at which HiGHS takes over."""


def solve_cover(problem: Cover, limits: Limits) -> Found[Array]:
    """Exact to `limits.gap`. At its deadline, the best plan so far and a true bound."""
    return without_prohibitive(partial(_run, _exact), problem, limits)


def cover_heuristic(problem: Cover, limits: Limits) -> Found[Array]:
    """A good plan for a fixed amount of work."""
    return without_prohibitive(partial(_run, _heuristic), problem, limits)


def _run(method: Callable[[CoverIncumbent, np.random.Generator], None], problem: Cover, limits: Limits) -> Found[Array]:
    rules = problem.rules
    penalty, opening = (np.asarray(costs, dtype=np.float64) for costs in (problem.penalty, problem.opening))
    sites_of = Sets(problem.ptr, problem.site, len(opening))
    whole = CoverInstance(sites_of, penalty, opening, problem.offset, rules.fewest, rules.most, upper_sides(rules.rows))
    reduction = restricted(whole, rules.required, rules.allowed)
    if reduction is not None:
        reduction = reduced(reduction, limits.inner(seconds=limits.remaining() / 3))
    if reduction is None:
        return Found(bound=math.inf)
    incumbent = CoverIncumbent(reduction.instance, limits)
    incumbent.prove(reduction.instance.easy_bound())
    with suppress(OutOfTime):
        method(incumbent, np.random.default_rng(limits.seed % 2**64))
    found = incumbent.found()
    return found if found.plan is None else replace(found, plan=reduction.lift(found.plan))


def _is_mid_size(instance: CoverInstance) -> bool:
    """HiGHS usually closes these sooner than the compiled loops would load."""
    return instance.site_count * len(instance.penalty) < threshold(_MID_SIZE_CELLS, 0)


def _heuristic(incumbent: CoverIncumbent, rng: np.random.Generator) -> None:
    if incumbent.instance.is_large and not _is_mid_size(incumbent.instance):
        _search_large(incumbent, rng, rounds=1)
    else:
        greedy(incumbent)
        rebuild(incumbent, rng)
    if incumbent.plan is None and not incumbent.is_done:
        _finish(incumbent, None, mip_max_improving_sols=1)


def _exact(incumbent: CoverIncumbent, rng: np.random.Generator) -> None:
    bounds = None
    if not incumbent.instance.is_large:
        greedy(incumbent)
    elif _is_mid_size(incumbent.instance):
        greedy(incumbent)
        if not incumbent.is_done:
            _finish(incumbent, None, mip_max_nodes=_TRIAL_NODES)
    if incumbent.instance.is_large and not incumbent.is_done:
        bounds = _search_large(incumbent, rng, _ROUNDS)
    if incumbent.is_done:
        return
    if bounds is None or incumbent.plan is None:
        _finish(incumbent, bounds)
    else:
        with alongside(partial(_keep_searching, bounds), incumbent):
            _finish(incumbent, bounds, **PROOF_ONLY)


def _keep_searching(bounds: Bounds, incumbent: CoverIncumbent) -> None:
    rng = np.random.default_rng([incumbent.limits.seed % 2**64, 1])
    work, shares = (
        min(8 * threshold(_WORK_PER_NONZERO, 100) * incumbent.instance.nonzeros, _MOST_FIRST_WORK),
        cycle((0.25, 0.5)),
    )
    while not incumbent.is_done and (start := incumbent.plan) is not None:
        core = _core(incumbent, bounds, start, next(shares))
        _local_search(incumbent, core or _everything(incumbent.instance), start, work, rng)
        work *= 1.5


def _search_large(incumbent: CoverIncumbent, rng: np.random.Generator, rounds: int) -> Bounds | None:
    """Alternates bounds and local search, with twice the work each round, while HiGHS would face too much."""
    instance = incumbent.instance
    start = greedy(incumbent, swaps=False)
    if incumbent.is_done:
        return None
    work = min(threshold(_WORK_PER_NONZERO, 100) * instance.nonzeros, _MOST_FIRST_WORK)
    _local_search(incumbent, _everything(instance), start, work / 8, rng)
    relaxation = Relaxation(incumbent)
    for number in range(rounds):
        relaxation.improve(max(50, int(work / instance.nonzeros / 2)))
        if incumbent.is_done:
            break
        start = start if incumbent.plan is None else incumbent.plan
        core = _core(incumbent, relaxation.bounds, start, 0.5 if number % 2 else 0.25)
        _local_search(incumbent, core or _everything(instance), start, work, rng)
        undecided = relaxation.bounds.if_open < incumbent.cutoff
        if incumbent.is_done or instance.clients_of.sizes[undecided].sum() < threshold(_EASY_NONZEROS, 0) * 2 ** (
            number + 2
        ):
            break
        work *= 2
    return relaxation.bounds


def _everything(instance: CoverInstance) -> ReducedCover:
    return ReducedCover(instance, np.arange(instance.site_count), np.zeros(instance.site_count, dtype=bool))


def _core(incumbent: CoverIncumbent, bounds: Bounds, start: Array, share: float) -> ReducedCover | None:
    """The share of the sites that the bound likes best, where good plans mostly lie (Caprara, Fischetti, Toth 1999)."""
    if incumbent.plan is None:
        return None
    count = min(len(start) - 1, max(int(share * len(start)), 8 * int(start.sum())))
    liked = (bounds.if_open <= np.partition(bounds.if_open, count)[count]) & (bounds.if_open < incumbent.cutoff)
    return restricted(incumbent.instance, np.zeros_like(start), liked | start)


def _local_search(
    incumbent: CoverIncumbent, part: ReducedCover, start: Array, work: float, rng: np.random.Generator
) -> None:
    if is_set_cover(part.instance):
        inner = CoverIncumbent(
            part.instance, replace(incumbent.limits, listener=lambda value, _: incumbent.limits.report(value))
        )
        inner.prove(incumbent.bound)
        inner.offer(start[part.sites])
        shrink_cover(inner, start[part.sites], work, rng)
        opened = inner.plan
    else:
        opened = anneal(part.instance, start[part.sites], work, incumbent.limits, rng)
    if opened is not None:
        incumbent.offer(part.lift(opened))


def _finish(incumbent: CoverIncumbent, bounds: Bounds | None, **options: Any) -> None:
    instance, best = incumbent.instance, incumbent.plan
    rest: ReducedCover | None = _everything(instance)
    if bounds is not None and best is not None:
        closed, required = (bounds.if_open >= incumbent.cutoff) & ~best, (bounds.if_closed >= incumbent.cutoff) & best
        incumbent.discard(np.append(bounds.if_open[closed], bounds.if_closed[required]).min(initial=math.inf))
        rest = restricted(instance, required, ~closed)
        rest = rest and reduced(rest, incumbent.limits, spared=best)
    assert rest is not None, "the best plan is among those left"
    start = None if best is None else best[rest.sites]
    found = solve_milp(rest.instance, incumbent.limits, start, incumbent.prove, **options)
    if found.plan is not None:
        incumbent.offer(rest.lift(found.plan))
    incumbent.prove(found.bound)
