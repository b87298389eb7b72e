"""An objective that is the worst of some distances: bisect on its possible values (Edmonds and Fulkerson 1970).

Holding it to one value takes covering or conflict rows and no big-M, so each step is far easier than the whole.
A step that runs past its share of the time is put off, so that the others can improve the plan and the bound.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.costs import as_curves, refuse_blurred
from locant.compiler.structure.reading import Mismatch
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import Greatest
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.family import Match
from locant.engines.route import Outcome, Route, Solve
from locant.lang.model import Assignment
from locant.lang.nodes import Op
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold
from locant.solve.reductions.bracket import Bracket
from locant.solve.reductions.reduction import Planner, Reduction, StandIn

_FIRST_SECONDS = 2.0
_GROWTH = 1.5
"""A step may take so many times as long as the longest before it."""


def _are_one_choice_each(lowered: Lowered, values: Affine) -> bool:
    """Whether each sum is over the pairs of one client that is served whole, so that at most one term counts."""
    client, clients = np.full(lowered.graph.size, -1), 0
    for slot, term in lowered.lowering.cells.items():
        if isinstance(slot.decision, Assignment) and not slot.decision.is_continuous:
            client[term.atoms], clients = clients + slot.indices()[0], clients + slot.shape[0]
    own = client[values.atom]
    return bool((own >= 0).all() and (own == own[values.ptr[:-1][values.rows]]).all())


def _possible_costs(lowered: Lowered) -> Array:
    graph, cost = lowered.graph, lowered.cost.finite
    if lowered.task.objective.value.op not in (Op.MIN, Op.MAX) or len(cost.atom) != 1 or lowered.lowering.rivals:
        raise Mismatch("the objective is not one least or greatest value")
    values: Affine = cost
    if isinstance(term := next(graph.split(cost.atom))[0], Greatest):
        values = term.items[ragged.select(term.ptr, cost.atom - term.first)[1]] * float(cost.coef[0]) + float(
            cost.const[0]
        )
    refuse_blurred(values)
    if (values.sizes > 1).any():
        if not _are_one_choice_each(lowered, values):
            raise Mismatch("the objective's values are sums")
        return np.unique(np.append(values.coef + values.const[values.rows], values.const))
    curve, const = as_curves(graph, values.atom, values.coef), values.const[values.sizes > 0]
    return np.unique(
        np.concatenate([curve.level + curve.spread(const), curve.fallback + const, values.const[values.sizes == 0]])
    )


class Bottleneck(Reduction):
    NAME = "a bottleneck problem"

    def __init__(self, solve: Solve, lowered: Lowered) -> None:
        """Raises `Mismatch`."""
        super().__init__(solve, lowered.task)
        self._costs = _possible_costs(lowered)

    def match(self, planner: Planner) -> Match:
        route = Route("search", "bisection on the objective's possible values", partial(self.run, "auto"))
        return Match(self.NAME, [route])

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        task, costs = self.task, self._costs
        bracket, best.bound, seconds = Bracket(len(costs)), float(costs[0]), threshold(_FIRST_SECONDS, 0.02)

        def map_back(at: int, began: float, allowed: float, found: Outcome) -> Outcome:
            nonlocal seconds
            cost, spent = math.inf if found.plan is None else task.cost(found.plan), time.monotonic() - began
            if found.plan is not None:
                bracket.reached(min(at, int(np.searchsorted(costs, limits.cutoff(cost)))))
            elif found.bound == math.inf:
                bracket.refuted(at)
            elif spent < allowed / 2 or limits.expired():  # more time would not help, or there is none
                raise OutOfTime
            else:
                bracket.undecided(at)
                spent = max(spent, allowed)
            seconds = max(seconds, _GROWTH * spent)
            proved, least = float(costs[bracket.low]) if bracket.low < len(costs) else math.inf, min(cost, best.cost)
            return Outcome(found.plan, cost, least if math.isclose(least, proved, rel_tol=1e-8) else min(least, proved))

        while bracket.size > 0:
            at, began = bracket.next(), time.monotonic()
            allowed = math.inf if bracket.size == 1 else min(seconds, max(limits.remaining() / 2, _FIRST_SECONDS))
            held = replace(task.any_plan(), limits=(*task.limits, (task.objective, float(costs[at]))))
            yield StandIn(held, by, limits.inner(seconds=allowed), partial(map_back, at, began, allowed))
