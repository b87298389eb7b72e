"""Simulated annealing by heat bath (Kirkpatrick, Gelatt and Vecchi 1983; Creutz 1980).

A step empties one place in the plan and refills it with site j, or with none, with probability proportional to
exp(gain_j / T). Mandatory clients and the limits carry fines, which rise while they are broken and fall otherwise.
"""

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.instance import CoverInstance
from locant.families.cover.kernels import WORK_BETWEEN_CHECKS, FinedRules, Incidence, ScoredPlan, heat_bath
from locant.families.cover.sets import stable_order
from locant.runtime.jit import run
from locant.runtime.limits import Limits, OutOfTime

_HOT, _COLD = 0.05, 0.005
"""Temperatures, as shares of what an open site is typically worth."""
_RISE, _FALL = 1.1, 0.97
_LEAST_STAGES = 300


def anneal(
    instance: CoverInstance, start: Array, work: float, limits: Limits, rng: np.random.Generator
) -> Array | None:
    """The best plan met, if any. `start` may break the rules, but opens no more sites than it should."""
    if not instance.most:
        return None
    lists, side_rows, mandatory = Incidence.of(instance), instance.side_rows, instance.mandatory
    worth = _typical_worth(instance, start)
    weight = np.where(mandatory, worth / 4, instance.penalty)
    plan = ScoredPlan.of(instance, start, weight)
    order = stable_order(side_rows.cols, instance.site_count)
    by_site = (
        ragged.grouped(side_rows.cols, instance.site_count),
        ragged.owners(side_rows.ptr)[order],
        side_rows.coefs[order],
    )
    size = ragged.total(np.abs(side_rows.coefs), side_rows.ptr) / np.maximum(1, ragged.lengths(side_rows.ptr))
    first_fine = worth / np.where(size > 0, size, 1.0)
    fine, excess = first_fine.copy(), np.zeros(len(side_rows))
    noise = rng.gumbel(size=2 * instance.site_count + 4096)
    counts = np.array([instance.fewest, instance.most], dtype=np.int64)
    rules = FinedRules(np.ascontiguousarray(instance.opening), mandatory, counts, *by_site, excess, fine)
    best, value, done, steps = start.copy(), np.array([np.inf]), 0, 4
    stage_work = min(WORK_BETWEEN_CHECKS, work / _LEAST_STAGES)
    seconds, progress = limits.remaining(), 0.0
    while progress < 1:
        draws = rng.integers(2**60, size=steps)
        excess[:] = side_rows.activity(plan.opened) - side_rows.upper - 1e-12 * np.abs(side_rows.upper)
        temperature = worth * _HOT * (_COLD / _HOT) ** progress
        try:
            spent = run(limits, heat_bath, lists, plan, rules, noise, draws, temperature, best, value)
        except OutOfTime:
            break
        fine[:] = np.clip(fine * np.where(excess > 0, _RISE, 1 / _RISE), 1e-6 * first_fine, 1e6 * first_fine)
        if mandatory.any():
            weight[mandatory] *= np.where(plan.coverage[mandatory] == 0, 2.0, _FALL)
            weight[mandatory] = np.clip(weight[mandatory], worth / 20, worth * 1e4)
            plan = ScoredPlan.of(instance, plan.opened, weight)
            spent += 10 * len(weight)
        done += spent
        steps = max(1, min(2 * steps, int(steps * stage_work / spent) + 1))
        # A near deadline hurries the cooling, since a plan caught hot is a poor one.
        hurry = 1.6 - 2 * limits.remaining() / seconds if 0 < seconds < np.inf else 0.0
        progress = max(done / work, hurry)
    return best if value[0] < np.inf else None


def _typical_worth(instance: CoverInstance, opened: Array) -> float:
    covered = instance.finite_penalty[instance.coverage(opened) > 0].sum()
    worth = max(covered, np.abs(instance.opening[opened]).sum()) / max(1, opened.sum())
    return float(worth or instance.magnitude / instance.site_count or 1.0)
