"""Recognises the greatest of the costs that clients pay for their nearest open site, however it is worded."""

from dataclasses import replace

from locant.compiler.structure.costs import as_curves, preferences, refuse_blurred
from locant.compiler.structure.parts import Structure
from locant.compiler.structure.reading import Mismatch
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.graph import Term, TermGraph
from locant.data import ragged
from locant.families.center.problem import Center


def find_center(parts: Structure) -> Center | None:
    rules = parts.rules
    if (worst := _worst_client(parts.graph, parts.lowered.cost.finite)) is None:
        return None
    return Center(rules, preferences(parts.clients(worst, float(worst.first_levels().max())), parts.sites))


def _worst_client(graph: TermGraph, cost: Affine) -> Curve | None:
    """Each client's cost, if the objective is the greatest of them."""
    term: Term | None = next(graph.split(cost.atom))[0] if len(cost.atom) == 1 else None
    if not isinstance(term, Greatest) or cost.coef[0] < 0:
        return None
    at = ragged.select(term.ptr, cost.atom - term.first)[1]
    items = term.items[at] * float(cost.coef[0]) + float(cost.const[0])
    if term.present[at].any() or (items.sizes > 1).any():
        raise Mismatch("the greatest is not over each client's nearest facility")
    refuse_blurred(items)
    curve, varies = as_curves(graph, items.atom, items.coef), items.sizes > 0
    const = items.const[varies]
    shifted = replace(curve, level=curve.level + curve.spread(const), fallback=curve.fallback + const)
    return shifted if varies.all() else Curve.chain([shifted, Curve.constant(items.const[~varies])])
