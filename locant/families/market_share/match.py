"""Recognises a sum of convex functions of the open sites' pull, as an objective or as a target to reach."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch, all_sites, belongs
from locant.compiler.structure.rules import site_rows, site_rules
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bent import Bent
from locant.data.ragged import Array
from locant.families.market_share.problem import Attraction

_MOST_PAIRS = 30_000_000


def find_attraction(lowered: Lowered) -> tuple[Attraction, Affine | None]:
    """With a second value, that is the cost over the sites from 0, and the problem's value must not pass zero."""
    sites, graph, cost = all_sites(lowered), lowered.finite_graph(), lowered.cost.finite
    unlike = Mismatch("the model is not a sum of convex functions of the open sites' pull")
    targets = [condition for condition in graph.conditions if not belongs(condition.excess.atom, sites).all()]
    curved, price = cost, None
    if targets and belongs(cost.atom, sites).all() and (cost.coef > 0).all():
        target, price = targets[0], Affine(cost.ptr, cost.atom - sites.first, cost.coef, cost.const)
        if len(target.excess) > 1 or target.is_equality or target.guard is not None:
            raise unlike
        curved, graph.conditions = target.excess, [other for other in graph.conditions if other is not target]
    rules = site_rules(site_rows(graph, graph.conditions, sites), sites.size)
    is_site = belongs(curved.atom, sites)
    parts, weight = list(graph.split(curved.atom[~is_site])), curved.coef[~is_site]
    if len(parts) != 1 or not isinstance(term := parts[0][0], Bent):
        raise unlike
    inner = term.inner[parts[0][2]]
    is_convex = ((weight > 0) == term.shape.is_convex).all()
    if not (is_convex and belongs(inner.atom, sites).all() and (inner.coef > 0).all()):
        raise unlike
    if not np.isfinite(term.shape.slope(inner.const)).all() or len(inner) * sites.size > _MOST_PAIRS:
        raise Mismatch("a function is infinitely steep where no site opens, or there are too many pairs")
    pull = np.zeros((len(inner), sites.size))
    pull[inner.rows, inner.atom - sites.first] = inner.coef
    opening: Array = np.bincount(curved.atom[is_site] - sites.first, curved.coef[is_site], sites.size).astype(float)
    return Attraction(rules, term.shape, weight, inner.const, pull, opening, float(curved.const[0])), price
