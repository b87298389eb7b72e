"""How large a sum can get within the counts and budgets that are required: a fractional knapsack (Dantzig 1957)."""

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Free, TermGraph
from locant.data import ragged
from locant.data.ragged import Array

_MOST_BUDGETS, _ROOM = 4, 1e-7


def affordable(graph: TermGraph, affine: Affine) -> Array:
    """By how much each merged row can exceed its lower bound. Its atoms must have finite bounds."""
    span = (graph.upper - graph.lower)[affine.atom]
    gain = np.abs(affine.coef) * span
    most = ragged.total(gain, affine.ptr)
    for budget in _budgets(graph, affine.atom):
        price = np.zeros(graph.size)
        price[budget.atom] = budget.coef
        funds = -graph.bounds(budget)[0][0] + _ROOM * abs(budget.const[0])
        if not 0 < funds < np.inf:
            continue
        cost = np.where(affine.coef > 0, price[affine.atom] * span / funds, 0.0)
        order = ragged.sort_order(cost / np.where(gain > 0, gain, 1.0), affine.ptr)
        cost = cost[order]
        spent = ragged.running_total(np.minimum(cost, 1.0), affine.ptr) - np.minimum(cost, 1.0)
        share = np.where(cost > 0, np.clip(1 + _ROOM - spent, 0.0, cost) / np.where(cost > 0, cost, 1.0), 1.0)
        most = np.minimum(most, ragged.total(gain[order] * share, affine.ptr))
    return most


def _budgets(graph: TermGraph, atoms: Array) -> list[Affine]:
    """The required rows of decisions with positive prices that hold the most of these atoms. A game has none."""
    is_decided, is_asked = np.zeros((2, graph.size), dtype=bool)
    is_asked[atoms] = True
    for term in graph.terms:
        if isinstance(term, Free) and term.owner is not None:
            return []
        is_decided[term.first : term.first + term.size] = isinstance(term, Free) and term.is_decision
    found: list[tuple[float, Affine]] = []
    for condition in graph.conditions:
        for side in (1.0, -1.0)[: 1 + condition.is_equality] if condition.guard is None else ():
            rows = condition.excess * side
            is_budget = ragged.total((rows.coef < 0) | ~is_decided[rows.atom], rows.ptr) == 0
            held = ragged.total(is_asked[rows.atom], rows.ptr) * is_budget
            found += [(held[k], rows[np.array([k])]) for k in np.argsort(-held)[:_MOST_BUDGETS] if held[k] > 1]
    found.sort(key=lambda pair: -pair[0])
    return [row.merged() for held, row in found[:_MOST_BUDGETS] if 4 * held >= found[0][0] and row.minor is None]
