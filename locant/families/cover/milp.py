"""The covering program (Church and ReVelle 1974): minimise f x + w z, where z_i + sum of client i's x_j >= 1."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from locant.backends.highs import HighsSession
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.cover.instance import CoverInstance
from locant.runtime.limits import Limits

_LARGEST_COST = 2.0**19
PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}
"""After a long local search, HiGHS's own heuristics and restarts take most of its time and find little."""


def program(instance: CoverInstance, unit: float = 1.0) -> Program:
    """The sites come first among the columns. The objective counts in `unit`s."""
    sites, sites_of, optional = instance.site_count, instance.sites_of, ~instance.mandatory
    width = sites + int(optional.sum())
    cols = np.insert(sites_of.item, sites_of.ptr[1:][optional], np.arange(sites, width))
    ones = np.ones(len(sites_of))
    rows = [Rows("cover", ragged.pointers(sites_of.sizes + optional), cols, np.ones(len(cols)), ones, ones * np.inf)]
    if instance.fewest > 0 or instance.most < sites:
        rows.append(Rows.dense("count", np.ones((1, sites)), instance.fewest or -np.inf, instance.most))
    cost = np.concatenate([instance.opening, instance.penalty[optional]]) / unit
    integer = np.arange(width) < sites
    return Program(cost, np.zeros(width), np.ones(width), integer, [*rows, instance.side_rows], instance.offset / unit)


def solve_milp(
    instance: CoverInstance,
    limits: Limits,
    start: Array | None = None,
    on_bound: Callable[[float], None] | None = None,
    **options: Any,
) -> Found[Array]:
    """`options` are HiGHS's own. Only values are reported, and bounds go to `on_bound`: this may be a subproblem."""
    if not instance.site_count:
        nothing = np.zeros(0, dtype=bool)
        value = instance.value(nothing)
        return Found(nothing if value < math.inf else None, value, value)
    unit = _unit(instance)

    def listen(value: float, bound: float) -> None:
        limits.report(value=value * unit)
        if on_bound is not None and math.isfinite(bound):
            on_bound(bound * unit)

    session = HighsSession(program(instance, unit), **options)
    hint = None
    if start is not None:
        x = np.concatenate([start, instance.coverage(start)[~instance.mandatory] == 0]).astype(np.float64)
        hint = np.arange(len(x)), x
    while True:
        answer = session.solve(replace(limits, listener=listen), start=hint)
        if answer.x is None:
            return Found(bound=answer.bound * unit)
        opened = answer.x[: instance.site_count] > 0.5
        value = instance.value(opened)
        if value < math.inf:
            closed_gap = answer.status == "optimal" and value / unit - answer.bound < 1e-6
            return Found(opened, value, value if closed_gap else min(value, answer.bound * unit))
        # HiGHS's tolerance let the plan slip past a limit.
        session.add_rows(Rows.dense("not this plan", np.where(opened, 1.0, -1.0)[None], -np.inf, opened.sum() - 1))


def _unit(instance: CoverInstance) -> float:
    """Whole costs stay whole. Others grow large, so that the small ones stand clear of absolute tolerances."""
    largest = max(np.abs(instance.opening).max(initial=0.0), instance.finite_penalty.max(initial=0.0))
    if instance.step and largest <= _LARGEST_COST * instance.step:
        return instance.step
    return float(2.0 ** math.ceil(math.log2(largest / _LARGEST_COST))) if largest else 1.0
