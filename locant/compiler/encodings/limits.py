"""Limits that follow from the required rows, from which big-Ms are derived."""

import numpy as np

from locant.compiler.magnitudes import VAST, reach_of, working_sizes
from locant.compiler.propagation import least_rest
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Free, TermGraph
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.values import locate

_ROUNDS = 10


def tighten(graph: TermGraph) -> None:
    """A player's variables take limits only from its own rows: a follower does not heed the leader's."""
    unbounded = [t for t in graph.terms if isinstance(t, Free) and t.is_decision and np.isinf(t.upper - t.lower).any()]
    for _ in range(_ROUNDS if unbounded else 0):
        before = _open_ends(graph)
        for condition in graph.conditions:
            is_own = np.zeros(graph.size, dtype=bool)
            for term in unbounded:
                is_own[term.atoms] = term.owner is condition.owner
            excess = condition.excess
            excess = excess if condition.guard is None else excess[np.flatnonzero(condition.guard == 0)]
            for side in (1.0, -1.0)[: 1 + condition.is_equality]:
                _from_rows(graph, excess * side, is_own)
        refresh(graph)
        if _open_ends(graph) in (0, before):
            return


def refresh(graph: TermGraph) -> None:
    """Passes new limits on to the terms that had none."""
    for term in graph.terms if _open_ends(graph) else ():
        own = slice(term.first, term.first + term.size)
        if not isinstance(term, Free) and np.isinf(graph.upper[own] - graph.lower[own]).any():
            graph.lower[own], graph.upper[own] = term.bounds(graph)


def likely_range(graph: TermGraph, affine: Affine, low: Array, high: Array) -> Bounds:
    """The part of each row's range in which it is likely to lie, where loose bounds make that far smaller."""
    is_open = np.zeros(graph.size, dtype=bool)
    for term in graph.terms:
        is_open[term.atoms] = (isinstance(term, Free) and term.is_decision) or is_open[term.inputs()].any()
        is_open[term.atoms] &= ~graph.is_whole[term.atoms]
    if not is_open[affine.atom].any():
        return low, high
    sides = [c.excess * side for c in graph.conditions for side in (1.0, -1.0)[: 1 + c.is_equality]]
    every, lower, upper = np.arange(graph.size), graph.lower[: graph.size], graph.upper[: graph.size]
    rows = Affine.chain([affine[every[:0]], *sides])
    sizes = working_sizes(rows, lower, upper, np.zeros(graph.size), is_open, graph.is_binary(every))
    varying, const = ragged.total(np.abs(affine.coef) * sizes[affine.atom], affine.ptr), np.abs(affine.const).max()
    size = 2 * np.where((varying > VAST * const) & (const > 0), const, varying + const)
    is_far = (size > 0) & (reach_of(low, high) > VAST**0.25 * size)
    return np.where(is_far, np.clip(-size, low, high), low), np.where(is_far, np.clip(size, low, high), high)


def required_high(graph: TermGraph, affine: Affine) -> Array:
    """The most that each merged row can be, where a required row with the same terms says less than the bounds."""
    most = np.full(len(affine), np.inf)
    if not len(affine) or any(isinstance(term, Free) and term.owner is not None for term in graph.terms):
        return most
    keys = np.random.default_rng(0).random(graph.size)
    for condition in graph.conditions:
        rows = condition.excess
        if condition.guard is not None or not np.isin(rows.sizes, affine.sizes).any():
            continue
        theirs, ours = (_signatures(part, keys) for part in (rows, affine))
        twin = locate(theirs, ours)
        at = np.flatnonzero(twin >= 0)
        difference = (affine[at] - rows[twin[at]]).merged()
        most[at] = np.minimum(most[at], np.where(difference.sizes == 0, difference.const, np.inf))
    return np.where(most < graph.bounds(affine)[1], most, np.inf)


def _signatures(affine: Affine, keys: Array) -> Array:
    """Equal for rows with the same terms, and nearly never otherwise."""
    return ragged.total(np.round(affine.coef * keys[affine.atom] * 2**30), affine.ptr)


def _open_ends(graph: TermGraph) -> int:
    return int(np.isinf(graph.lower).sum() + np.isinf(graph.upper).sum())


def _from_rows(graph: TermGraph, excess: Affine, is_own: Array) -> None:
    atom, coef = excess.atom, excess.coef
    # Where a big-M has rounded the constant, the limit must not come out too tight.
    lost = 0.0 if excess.minor is None else (1e-15 * np.abs(excess.const) * (excess.minor != 0))[excess.rows]
    limit, usable = (lost - least_rest(excess, graph.lower, graph.upper, 0.0)) / coef, is_own[atom]
    above, below = usable & (coef > 0), usable & (coef < 0)
    np.minimum.at(graph.upper, atom[above], np.maximum(limit[above], graph.lower[atom[above]]))
    np.maximum.at(graph.lower, atom[below], np.minimum(limit[below], graph.upper[atom[below]]))
