"""Recognises a sum of ranked distances to the nearest placed facility, in a pooled lowering."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.placed import only_norm, only_placed
from locant.compiler.structure.reading import Mismatch, ratio
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.placed import Closest
from locant.compiler.terms.ranked import Window
from locant.families.ordered.problem import OrderedMedian


def find_ordered(lowered: Lowered) -> tuple[OrderedMedian, float]:
    slot, graph, cost = only_placed(lowered), lowered.graph, lowered.cost.finite
    if graph.conditions or lowered.lowering.trees:
        raise Mismatch("a requirement other than a region bears on the facilities")
    unlike = Mismatch(
        "the objective is not a sum of ranked distances to the nearest facility, with weights that never fall"
    )
    lists: list[Affine] = []
    tops: list[tuple[int, float]] = []
    is_linear = np.ones(len(cost.atom), dtype=bool)
    for term, at, local in graph.split(cost.atom):
        if isinstance(term, Greatest | Window):
            is_linear[at] = False
            if term.present.any() or (isinstance(term, Window) and (term.above[local].any() or (term.mass != 1).any())):
                raise unlike
            if isinstance(term, Window):
                lists.append(term.items)
                tops += zip((term.total - term.below[local]).astype(int).tolist(), cost.coef[at].tolist())
            else:
                lists += [term.items[np.arange(term.ptr[k], term.ptr[k + 1])] for k in local.tolist()]
                tops += [(1, coef) for coef in cost.coef[at].tolist()]
    linear = cost.keeping(is_linear)
    items = lists[0] if lists else Affine.of_atoms(linear.atom) * linear.coef
    if any(
        items.const.any() or not all(map(np.array_equal, vars(items).values(), vars(other).values())) for other in lists
    ):
        raise unlike
    base = ratio(linear, items.summed(np.array([0, len(items)])).merged())
    if base is None or base < 0 or not len(items.atom) or (items.sizes > 1).any() or (items.coef < 0).any():
        raise unlike
    # Items that are always 0 take the lowest ranks, and drop out.
    steps = np.zeros(len(items.atom))
    for count, coef in tops:
        steps[max(0, len(steps) - count)] += coef
    norms, member, cap = set(), np.zeros(len(steps), dtype=np.int64), np.zeros(len(steps))
    for term, at, local in graph.split(items.atom):
        if not isinstance(term, Closest) or (steps < 0).any():
            raise unlike
        norms.add(term.norm)
        member[at], cap[at] = term.member[local], term.cap[local]
    points = lowered.task.instance.space.coordinates(member)
    problem = OrderedMedian(only_norm(norms), points, items.coef, cap, base + np.cumsum(steps), slot.most, slot.region)
    return problem, float(cost.const[0])
