"""A bound from the multisource Weber problem, for a cost that sums powers of distances to one placed set.

No client pays less than at its nearest facility, whatever the requirements and whoever serves it. For a power q >= 1,
sum w d^q >= (sum w d)^q / (sum w)^(q - 1), by Jensen's inequality. Any other part of the cost counts at its least.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.geometry.flattening import Flattened
from locant.compiler.tape.enclosures import enclose
from locant.compiler.tape.steps import Tape
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.metrics import GreatCircle
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.engines.anywhere.landscape import Landscape
from locant.engines.anywhere.serving import Serving
from locant.engines.placement import in_space
from locant.engines.route import Outcome
from locant.evaluator.slots import Plan
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.search import ordered_heuristic, solve_ordered
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits

_MOST_SLOPES = 20_000_000
_LOOSE_GAP = 5e-3


@dataclass(frozen=True)
class NearestRelaxation:
    problem: OrderedMedian
    power: float
    offset: float
    unit: float
    """Of the problem's distances, in those that the model's weights go with."""
    as_plan: Callable[[Array], Plan]

    def _bound(self, bound: float) -> float:
        total = float(self.problem.weight.sum())
        return float(self.offset + total * (max(bound, 0.0) * self.unit / total) ** self.power)

    def solve(self, limits: Limits, is_exact: bool) -> Outcome:
        """A bound, and positions to start from."""
        gap = limits.gap if is_exact and self.power == 1 else max(limits.gap, _LOOSE_GAP)
        inner = replace(limits, gap=gap, listener=lambda _, bound: limits.report(bound=self._bound(bound)))
        found = (solve_ordered if is_exact else ordered_heuristic)(self.problem, in_space(inner))
        return Outcome(None if found.plan is None else self.as_plan(found.plan), bound=self._bound(found.bound))


class _Nearness:
    """For each register that is a power of a given member's distance to the nearest of some facilities, or to a cap."""

    def __init__(self, tape: Tape, given: int) -> None:
        self.member, self.power, self.cap = np.full(tape.size, -1), np.ones(tape.size), np.full(tape.size, np.inf)
        self.metrics = {metric for _, _, metric in tape.distances.values()}
        self.forms = forms = tape.linear_forms()
        constant = np.where(forms.sizes == 0, forms.const, np.nan)
        self.factor = np.ones(tape.size)
        """The register is this times the power."""
        for register, (member, _, _) in tape.distances.items():
            self.member[register] = member if member < given else -1
        for step in tape.steps:
            if step.function == "linear":
                own = step.keeping(np.flatnonzero((ragged.lengths(step.ptr) == 1) & (step.const == 0)))
                self._derive(own.out, own.operand, own.coef > 0, own.coef, 1.0)
            elif step.function == "^":
                base, power = step.columns[0], constant[step.columns[1]]
                self._derive(step.out, base, power >= 1, self.factor[base] ** (power - 1), power)
            elif step.function == "min":
                self._least(step.out, step.ptr, step.operand, constant[step.operand])

    def _derive(self, out: Array, base: Array, fits: Array, factor: Array, power: Array | float) -> None:
        self.member[out], self.cap[out] = np.where(fits, self.member[base], -1), self.cap[base]
        self.factor[out], self.power[out] = np.where(fits, self.factor[base] * factor, 1.0), self.power[base] * power

    def _least(self, out: Array, ptr: Array, items: Array, constant: Array) -> None:
        is_open = np.isnan(constant)
        own, items = ragged.filtered(ptr, is_open), items[is_open]
        member, power = (ragged.least(part[items], own) for part in (self.member, self.power))
        fits = (member == ragged.greatest(self.member[items], own)) & (power == ragged.greatest(self.power[items], own))
        most = ragged.least(np.where(is_open, np.inf, constant), ptr)
        self.member[out], self.power[out] = np.where(fits & (most >= 0), member, -1), power
        self.factor[out] = ragged.least(self.factor[items], own)
        self.cap[out] = np.fmin(ragged.least(self.cap[items], own), (most / self.factor[out]) ** (1 / power))


def find_nearest_relaxation(land: Landscape, serving: Serving | None) -> NearestRelaxation | None:
    layout, instance, tape = land.layout, land.task.instance, serving.tape if serving else land.tape
    size = layout.coordinates if serving else layout.size
    if tape is None or len(layout.counts) > 1 or not layout.coordinates or size * tape.size > _MOST_SLOPES:
        return None
    with np.errstate(all="ignore"):
        near = _Nearness(tape, instance.data.size)
    cost = near.forms[np.array([tape.cost])]
    is_near = (near.member[cost.atom] >= 0) & (cost.coef > 0)
    # Each client has options that cost a constant and a multiple of one register. Its cheapest counts.
    options, ptr = Affine.of_atoms(cost.atom[is_near]) * cost.coef[is_near], np.arange(is_near.sum() + 1)
    if serving:
        options = Affine.chain([options, near.forms[tape.watched]])
        ptr = np.append(ptr, ptr[-1] + serving.options.shape[1] * np.arange(1, len(serving.options) + 1))
    own, atom, powers = options.ptr[ptr], options.atom, np.unique(near.power[options.atom])
    member, rows = ragged.least(near.member[atom], own), np.flatnonzero(ragged.lengths(own))
    is_alike = (member == ragged.greatest(near.member[atom], own)) & (member >= 0)
    if len(near.metrics) != 1 or len(powers) != 1 or not is_alike[rows].all():
        return None
    if (options.sizes > 1).any() or (options.coef < 0).any():
        return None
    least = ragged.least(options.const, ptr)
    rest, known = cost.keeping(~is_near), enclose(tape, layout.low[None, :size], layout.high[None, :size])
    ends = np.where(rest.coef > 0, known.low[rest.atom, 0], known.high[rest.atom, 0])
    if not np.isfinite(offset := float(least.sum() + rest.const[0] + ends @ rest.coef)):
        return None
    weight, power = ragged.least(options.coef * near.factor[atom], own)[rows], float(powers[0])
    given = ragged.least(np.where(options.sizes > 0, np.inf, options.const), ptr) - least
    cap = np.minimum(ragged.least(near.cap[atom], own)[rows], (given[rows] / weight) ** (1 / power))
    ((slot, count),), (metric,), members = layout.counts.items(), near.metrics, member[rows].astype(np.int64)
    ranks = np.ones(len(rows))
    if not isinstance(metric, GreatCircle):
        problem = OrderedMedian(metric, instance.space.coordinates(members), weight, cap, ranks, count, slot.region)  # type: ignore[arg-type]
        return NearestRelaxation(problem, power, offset, 1.0, lambda positions: {slot: positions})
    try:
        flat = Flattened(land.task, is_hopeful=True)
    except NotSupported:
        return None
    twin, points = flat.task.slots[land.task.slots.index(slot)], flat.map.coordinates(members)
    problem = OrderedMedian(LpNorm(2.0, 2), points, weight, cap * metric.radius, ranks, count, twin.region)
    return NearestRelaxation(problem, power, offset, 1 / metric.radius, lambda found: flat.on_the_globe({twin: found}))
