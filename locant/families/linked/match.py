"""Recognises covering by placed facilities that must stay linked, in a pooled lowering."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.placed import only_norm, only_placed, radii_of
from locant.compiler.structure.reading import Mismatch
from locant.compiler.terms.placed import Covers, Within
from locant.evaluator.values import locate
from locant.families.linked.problem import LinkedCover


def find_linked(lowered: Lowered) -> LinkedCover:
    slot, graph, cost = only_placed(lowered), lowered.graph, lowered.cost.finite
    norms, members, weight, radii = set(), [], [], []
    for term, at, local in graph.split(cost.atom):
        if not isinstance(term, Covers) or term.most > 1 or (cost.coef[at] > 0).any():
            raise Mismatch("the objective is not the weight of the clients covered")
        norms.add(term.norm)
        members.append(term.member[local])
        weight.append(-cost.coef[at])
        radii.append(radii_of(lowered, term)[:, local])
    links, reach = [np.zeros((0, 2), dtype=np.int64)], [np.zeros(0)]
    for condition in graph.conditions:
        excess = condition.excess
        is_forcing = (excess.sizes == 1).all() and (excess.coef == -excess.const).all() and (excess.coef < 0).all()
        unlike = Mismatch("a requirement is not a link between the placed facilities")
        if not is_forcing or condition.guard is not None:
            raise unlike
        for term, _, local in graph.split(excess.atom):
            if not isinstance(term, Within) or not np.isin(term.other[local], slot.axes[0]).all():
                raise unlike
            norms.add(term.norm)
            links.append(np.column_stack([locate(slot.axes[0], end[local]) for end in (term.other, term.placed)]))
            reach.append(term.radius[local])
    trees = [length for _, length in lowered.lowering.trees if length < np.inf]
    if not members or not (trees or len(links) > 1):
        raise Mismatch("no client is covered, or no facilities are linked")
    radius = np.hstack(radii)
    if not (np.isfinite(radius) & (radius >= 0)).all() or min(trees, default=0) < 0:
        raise Mismatch("a radius is unlimited or negative")
    points, weights = lowered.task.instance.space.coordinates(np.concatenate(members)), np.concatenate(weight)
    linkage = np.concatenate(links), np.concatenate(reach), min(trees, default=None)
    offset = float(cost.const[0] - weights.sum())
    return LinkedCover(only_norm(norms), points, weights, radius, *linkage, slot.region, offset)
