"""Recognises medians, plant location, centers and covering in the terms, however the model words them."""

from dataclasses import replace

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import (
    Mismatch,
    all_sites,
    as_curves,
    belongs,
    covering_rows,
    preferences,
    site_rows,
    site_rules,
)
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.graph import Term, TermGraph
from locant.compiler.terms.logic import fingerprints, running_fingerprints
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.center.problem import Center
from locant.families.cover.problem import Cover
from locant.families.median.problem import Median


def find_classic(lowered: Lowered) -> Median | Center | Cover:
    sites = all_sites(lowered)
    graph, cost = lowered.finite_graph(), lowered.cost.finite
    rows = site_rows(graph, graph.conditions, sites)
    is_cover = covering_rows(rows, sites.size)
    rules, covers = site_rules(rows[np.flatnonzero(~is_cover)], sites.size), rows[np.flatnonzero(is_cover)]

    def with_covers(clients: Curve, level: float) -> Curve:
        if not len(covers):
            return clients
        literals = lit.of_atoms(covers.atom + sites.first)
        clients, is_said = _within_covers(clients, covers.ptr, literals)
        rest = Curve(covers.ptr, literals, np.full(len(literals), level), np.full(len(covers), np.inf))
        return Curve.chain([clients, rest[np.flatnonzero(~is_said)]])

    if (worst := _worst_client(graph, cost)) is not None:
        return Center(rules, preferences(with_covers(worst, float(worst.first_levels().max())), sites))
    is_site = belongs(cost.atom, sites)
    opening = np.bincount(cost.atom[is_site] - sites.first, cost.coef[is_site], minlength=sites.size).astype(float)
    curve = with_covers(as_curves(graph, cost.atom[~is_site], cost.coef[~is_site]), 0.0)
    if not len(curve):
        raise Mismatch("no client is served or covered")
    clients, offset = preferences(curve, sites), float(cost.const[0])
    first = curve.first_levels()
    if (ragged.greatest(clients.cost, clients.ptr) > first).any():
        return Median(rules, clients, opening, offset)
    return Cover(rules, clients.ptr, clients.site, clients.fallback - first, opening, offset + float(first.sum()))


def _within_covers(clients: Curve, ptr: Array, literals: Array) -> tuple[Curve, Array]:
    """A client whose first few sites must hold an open one goes no farther. Also, which covers that accounts for."""
    wanted, starts = fingerprints(ptr, literals), clients.spread(clients.ptr[:-1])
    sums = running_fingerprints(clients.literal)
    prefixes = sums[1:] - sums[starts]
    at = ragged.first_marked(np.isin(prefixes, wanted), clients.ptr)
    is_cut = at < clients.ptr[1:]
    short = clients.cut(np.where(is_cut, at + 1, at))
    return replace(short, fallback=np.where(is_cut, np.inf, short.fallback)), np.isin(wanted, prefixes[at[is_cut]])


def _worst_client(graph: TermGraph, cost: Affine) -> Curve | None:
    """Each client's cost, if the objective is the greatest of them."""
    term: Term | None = next(graph.split(cost.atom))[0] if len(cost.atom) == 1 else None
    if not isinstance(term, Greatest) or cost.coef[0] < 0:
        return None
    at = ragged.select(term.ptr, cost.atom - term.first)[1]
    items = term.items[at] * float(cost.coef[0]) + float(cost.const[0])
    if term.present[at].any() or (items.sizes > 1).any():
        raise Mismatch("the greatest is not over each client's nearest facility")
    curve, varies = as_curves(graph, items.atom, items.coef), items.sizes > 0
    const = items.const[varies]
    shifted = replace(curve, level=curve.level + curve.spread(const), fallback=curve.fallback + const)
    return shifted if varies.all() else Curve.chain([shifted, Curve.constant(items.const[~varies])])
