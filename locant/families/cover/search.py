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
from locant.engines.found import Found
from locant.families.cover.alongside import alongside
from locant.families.cover.annealing import anneal
from locant.families.cover.greedy import greedy, rebuild
from locant.families.cover.instance import Instance, Record, upper_sides
from locant.families.cover.milp import PROOF_ONLY, solve_milp
from locant.families.cover.problem import Cover
from locant.families.cover.prohibitive import without_prohibitive
from locant.families.cover.reduction import Reduction, reduced, restricted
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


def solve_cover(problem: Cover, limits: Limits) -> Found:
    """Exact to the watch's gap. At its deadline, the best plan so far and a true bound."""
    return without_prohibitive(partial(_run, _exact), problem, limits)


def cover_heuristic(problem: Cover, limits: Limits) -> Found:
    """A good plan for a fixed amount of work."""
    return without_prohibitive(partial(_run, _heuristic), problem, limits)


def _run(method: Callable[[Record, np.random.Generator], None], problem: Cover, limits: Limits) -> Found:
    rules = problem.rules
    penalty, opening = (np.asarray(costs, dtype=np.float64) for costs in (problem.penalty, problem.opening))
    sites_of = Sets(problem.ptr, problem.site, len(opening))
    whole = Instance(sites_of, penalty, opening, problem.offset, rules.fewest, rules.most, upper_sides(rules.rows))
    reduction = restricted(whole, rules.required, rules.allowed)
    if reduction is not None:
        reduction = reduced(reduction, limits.inner(seconds=limits.remaining() / 3))
    if reduction is None:
        return Found(bound=math.inf)
    record = Record(reduction.instance, limits)
    record.prove(reduction.instance.easy_bound())
    with suppress(OutOfTime):
        method(record, np.random.default_rng(limits.seed % 2**64))
    if record.opened is None:
        return Found(bound=record.bound)
    return Found(reduction.lift(record.opened), record.value, record.bound)


def _is_mid_size(instance: Instance) -> bool:
    """HiGHS usually closes these sooner than the compiled loops would load."""
    return instance.site_count * len(instance.penalty) < threshold(_MID_SIZE_CELLS, 0)


def _heuristic(record: Record, rng: np.random.Generator) -> None:
    if record.instance.is_large and not _is_mid_size(record.instance):
        _search_large(record, rng, rounds=1)
    else:
        greedy(record)
        rebuild(record, rng)
    if record.opened is None and not record.finished:
        _finish(record, None, mip_max_improving_sols=1)


def _exact(record: Record, rng: np.random.Generator) -> None:
    bounds = None
    if not record.instance.is_large:
        greedy(record)
    elif _is_mid_size(record.instance):
        greedy(record)
        if not record.finished:
            _finish(record, None, mip_max_nodes=_TRIAL_NODES)
    if record.instance.is_large and not record.finished:
        bounds = _search_large(record, rng, _ROUNDS)
    if record.finished:
        return
    if bounds is None or record.opened is None:
        _finish(record, bounds)
    else:
        with alongside(partial(_keep_searching, bounds), record):
            _finish(record, bounds, **PROOF_ONLY)


def _keep_searching(bounds: Bounds, record: Record) -> None:
    rng = np.random.default_rng([record.limits.seed % 2**64, 1])
    work, shares = min(8 * _WORK_PER_NONZERO * record.instance.nonzeros, _MOST_FIRST_WORK), cycle((0.25, 0.5))
    while not record.finished and (start := record.opened) is not None:
        core = _core(record, bounds, start, next(shares))
        _local_search(record, core or _everything(record.instance), start, work, rng)
        work *= 1.5


def _search_large(record: Record, rng: np.random.Generator, rounds: int) -> Bounds | None:
    """Alternates bounds and local search, with twice the work each round, while HiGHS would face too much."""
    instance = record.instance
    start = greedy(record, swaps=False)
    if record.finished:
        return None
    work = min(_WORK_PER_NONZERO * instance.nonzeros, _MOST_FIRST_WORK)
    _local_search(record, _everything(instance), start, work / 8, rng)
    relaxation = Relaxation(record)
    for number in range(rounds):
        relaxation.improve(max(50, int(work / instance.nonzeros / 2)))
        if record.finished:
            break
        start = start if record.opened is None else record.opened
        core = _core(record, relaxation.bounds, start, 0.5 if number % 2 else 0.25)
        _local_search(record, core or _everything(instance), start, work, rng)
        undecided = ~_hopeless(record, relaxation.bounds.if_open)
        if record.finished or instance.clients_of.sizes[undecided].sum() < _EASY_NONZEROS * 2 ** (number + 2):
            break
        work *= 2
    return relaxation.bounds


def _everything(instance: Instance) -> Reduction:
    return Reduction(instance, np.arange(instance.site_count), np.zeros(instance.site_count, dtype=bool))


def _core(record: Record, bounds: Bounds, start: Array, share: float) -> Reduction | None:
    """The share of the sites that the bound likes best, where good plans mostly lie (Caprara, Fischetti, Toth 1999)."""
    if record.opened is None:
        return None
    count = min(len(start) - 1, max(int(share * len(start)), 8 * int(start.sum())))
    liked = (bounds.if_open <= np.partition(bounds.if_open, count)[count]) & ~_hopeless(record, bounds.if_open)
    return restricted(record.instance, np.zeros_like(start), liked | start)


def _local_search(record: Record, part: Reduction, start: Array, work: float, rng: np.random.Generator) -> None:
    if is_set_cover(part.instance):
        inner = Record(part.instance, replace(record.limits, listener=lambda value, _: record.limits.report(value)))
        inner.bound = record.bound
        inner.offer(start[part.sites])
        shrink_cover(inner, start[part.sites], work, rng)
        opened = inner.opened
    else:
        opened = anneal(part.instance, start[part.sites], work, record.limits, rng)
    if opened is not None:
        record.offer(part.lift(opened))


def _hopeless(record: Record, bounds: Array) -> Array:
    return record.instance.rounded_up(bounds) >= record.limits.cutoff(record.value)


def _finish(record: Record, bounds: Bounds | None, **options: Any) -> None:
    instance, best = record.instance, record.opened
    rest: Reduction | None = _everything(instance)
    excluded = record.value
    if bounds is not None and best is not None:
        closed, required = _hopeless(record, bounds.if_open) & ~best, _hopeless(record, bounds.if_closed) & best
        excluded = min(bounds.if_open[closed].min(initial=excluded), bounds.if_closed[required].min(initial=excluded))
        rest = restricted(instance, required, ~closed)
        rest = rest and reduced(rest, record.limits, spared=best)
    assert rest is not None, "the best plan is among those left"
    start = None if best is None else best[rest.sites]
    found = solve_milp(rest.instance, record.limits, start, lambda bound: record.prove(min(bound, excluded)), **options)
    if found.opened is not None:
        record.offer(rest.lift(found.opened))
    record.prove(min(found.bound, excluded))
