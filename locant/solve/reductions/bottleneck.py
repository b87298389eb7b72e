"""An objective that is the worst of some distances: bisect on its possible values (Edmonds and Fulkerson 1970).

Holding it to one value takes covering or conflict rows and no big-M, so each step is far easier than the whole.
"""

import math
from dataclasses import replace

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch, as_curves
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import Greatest
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.route import Outcome, Route, Solve
from locant.lang.nodes import Op
from locant.runtime.limits import Limits


def _are_one_choice_each(lowered: Lowered, values: Affine) -> bool:
    """Whether each sum is over the pairs of one client that is served whole, so that at most one term counts."""
    client, clients = np.full(lowered.graph.size, -1), 0
    for slot, term in lowered.lowering.cells.items():
        if slot.kind == "assign" and not slot.decision.is_continuous:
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


def bottleneck_routes(solve: Solve, lowered: Lowered) -> tuple[str, list[Route]]:
    costs, task = _possible_costs(lowered), lowered.task

    def run(limits: Limits) -> Outcome:
        best, low, high, step = Outcome(bound=float(costs[0])), 0, len(costs), 0
        while low < high and not limits.settled(best.cost, best.bound):
            # Just below the best plan is where the one proof that matters lies, so every third step tries there.
            at = high - 1 if step % 3 == 0 else (low + high) // 2
            found = solve(
                replace(task.any_plan(), limits=(*task.limits, (task.objective, float(costs[at])))), limits.inner()
            )
            if found.plan is not None:
                best.offer(Outcome(found.plan, task.cost(found.plan)))
                high = min(at, int(np.searchsorted(costs, best.cost - 1e-9 * abs(best.cost))))
            elif found.bound == math.inf:
                low = at + 1
            else:
                return best
            best.bound, step = best.cost if low >= high else float(costs[low]), step + 1
            limits.report(best.cost, best.bound)
        return best

    return "a bottleneck problem", [Route("search", "bisection on the objective's possible values", run)]
