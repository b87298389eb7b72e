"""Assigned clients pay no less than if each went to its nearest facility, which is a multisource Weber problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.geometry.flattening import Flattened
from locant.compiler.tape.enclosures import enclose
from locant.data.metrics import GreatCircle
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.engines.anywhere.landscape import Landscape
from locant.engines.anywhere.serving import Serving
from locant.engines.placement import in_space
from locant.engines.route import Outcome
from locant.evaluator.slots import Plan, Slot
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.search import ordered_heuristic, solve_ordered
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class Uncapacitated:
    problem: OrderedMedian
    offset: float
    as_plan: Callable[[Array], Plan]

    def solve(self, limits: Limits, is_exact: bool) -> Outcome:
        """A bound, and positions to start from."""
        listening = replace(limits, listener=lambda _, bound: limits.report(bound=bound + self.offset))
        found = (solve_ordered if is_exact else ordered_heuristic)(self.problem, in_space(listening))
        return Outcome(None if found.plan is None else self.as_plan(found.plan), bound=found.bound + self.offset)


def find_uncapacitated(land: Landscape, serving: Serving) -> Uncapacitated | None:
    layout, tape, shape = land.layout, serving.tape, serving.options.shape
    costs = tape.linear_forms()[tape.watched]
    spans = [tape.distances.get(register) for register in costs.atom.tolist()]
    if len(layout.counts) > 1 or (costs.sizes > 1).any() or (costs.coef < 0).any() or not spans or not all(spans):
        return None
    origins, _, metrics = zip(*spans)  # type: ignore[misc]
    client, is_placed = costs.rows // shape[1], costs.sizes.reshape(shape) > 0
    member, weight = np.zeros(shape[0], dtype=np.int64), np.full(shape[0], np.inf)
    member[client] = origins
    np.minimum.at(weight, client, costs.coef)
    if len(set(metrics)) > 1 or (member[client] != origins).any() or np.isin(member[client], layout.members).any():
        return None
    # An option with no placed facility caps the distance.
    const = costs.const.reshape(shape)
    least, rows = const.min(axis=1), np.flatnonzero(is_placed.any(axis=1))
    cap = (np.where(is_placed, np.inf, const).min(axis=1) - least)[rows]
    rest = enclose(tape, layout.low[None, : layout.coordinates], layout.high[None, : layout.coordinates]).low[tape.cost]
    if not np.isfinite(offset := float(least.sum() + rest[0])) or (member[rows] >= land.task.instance.data.size).any():
        return None
    ((slot, count),), metric, weight = layout.counts.items(), metrics[0], weight[rows]

    def relaxed(norm: Norm, points: Array, weight: Array, placed: Slot) -> OrderedMedian:
        return OrderedMedian(norm, points, weight, cap / weight, np.ones(len(rows)), count, placed.region)

    if not isinstance(metric, GreatCircle):
        problem = relaxed(metric, land.task.instance.space.coordinates(member[rows]), weight, slot)
        return Uncapacitated(problem, offset, lambda positions: {slot: positions})
    try:
        flat = Flattened(land.task, is_hopeful=True)
    except NotSupported:
        return None
    twin = flat.task.slots[land.task.slots.index(slot)]
    problem = relaxed(LpNorm(2.0, 2), flat.map.coordinates(member[rows]), weight / metric.radius, twin)
    return Uncapacitated(problem, offset, lambda positions: flat.on_the_globe({twin: positions}))
