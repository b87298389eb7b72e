"""An objective that is the worst of some distances: bisect on its possible values (Edmonds and Fulkerson 1970).

Holding it to one value takes covering or conflict rows and no big-M, so each step is far easier than the whole.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.costs import as_curves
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
from locant.solve.reductions.reduction import Planner, Reduction, StandIn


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
        low, high, best.bound = 0, len(costs), float(costs[0])

        def map_back(at: int, found: Outcome) -> Outcome:
            nonlocal low, high
            if found.plan is None and found.bound < math.inf:
                raise OutOfTime
            cost = math.inf if found.plan is None else task.cost(found.plan)
            if found.plan is None:
                low = at + 1
            else:
                high = min(at, int(np.searchsorted(costs, cost - 1e-9 * abs(cost))) if cost < math.inf else at)
            return Outcome(found.plan, cost, min(cost, best.cost) if low >= high else float(costs[low]))

        for step in itertools.count():
            if low >= high:
                return
            # Just below the best plan is where the one proof that matters lies, so every third step tries there.
            at = high - 1 if step % 3 == 0 else (low + high) // 2
            held = replace(task.any_plan(), limits=(*task.limits, (task.objective, float(costs[at]))))
            yield StandIn(held, by, limits.inner(), partial(map_back, at))
