"""Atoms that one row would like larger and another smaller, as sales won and sales taken from our own stores.

Pooled row by row, each side would pick its own value, and the bound would be far weaker. So the atoms whose weights
are most nearly in proportion share a pool P_k, held from both sides. Each row is then a sum of multiples of the P_k,
plus a small rest with the row's own signs.
"""

from dataclasses import replace

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bent import Bent
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.graph import Condition, TermGraph
from locant.compiler.terms.ranked import Ranked
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.thresholds import threshold

_POOLS, _MOST_ROWS = 16, 100


def share_pools(graph: TermGraph, cost: Affine) -> tuple[Affine, Array]:
    """Rewrites the conditions. Returns the cost, and the contested atoms, which must keep their own columns."""
    signs, readers = np.zeros((2, graph.size), dtype=bool), np.zeros(graph.size, dtype=np.int64)
    is_read = np.zeros(graph.size, dtype=bool)
    for rows in [cost, *(condition.excess for condition in graph.conditions)]:
        signs[(rows.coef < 0).astype(np.int64), rows.atom] = True
    for condition in graph.conditions:
        if condition.is_equality:
            readers[condition.excess.atom] += 2
    curved = [term for term in graph.terms if isinstance(term, Bent)]
    for term in graph.terms:
        if isinstance(term, Greatest | Ranked):
            signs[(term.items.coef < 0).astype(np.int64), term.items.atom] = is_read[term.items.atom] = True
        else:
            readers[term.inputs()] += 1
    is_contested = signs.all(axis=0) | (readers + signs.any(axis=0) > 1)
    for term in curved:
        own = term.atoms
        is_whole = ragged.total(~graph.is_whole[term.inner.atom], term.inner.ptr) == 0
        is_bounded = np.isfinite(graph.upper[own] - graph.lower[own])
        atoms = own[is_contested[own] & ~is_read[own] & (readers[own] == 0) & is_whole & is_bounded]
        if len(atoms) >= threshold(4 * _POOLS, 2) and (shared := _share(graph, cost, atoms, term)) is not None:
            cost, is_contested[atoms] = shared, False
    return cost, np.flatnonzero(is_contested)


def _share(graph: TermGraph, cost: Affine, atoms: Array, term: Bent) -> Affine | None:
    blocks = [cost, *(condition.excess for condition in graph.conditions)]
    entries = [np.isin(block.atom, atoms) for block in blocks]
    holders = [np.flatnonzero(ragged.total(own, block.ptr)) for block, own in zip(blocks, entries)]
    if sum(map(len, holders)) > _MOST_ROWS:
        return None
    parts = Affine.chain([block.keeping(own)[rows] for block, own, rows in zip(blocks, entries, holders)]).merged()
    weights = np.zeros((len(parts), len(atoms)))
    weights[parts.rows, np.searchsorted(atoms, parts.atom)] = parts.coef
    relative = np.abs(weights) / np.maximum(np.abs(weights).sum(axis=1, keepdims=True), np.finfo(float).tiny)
    if not (base := relative.sum(axis=0)).all():
        return None
    groups = _alike(np.sign(weights) * relative / base, base, threshold(_POOLS, 2))
    order, ptr = np.concatenate(groups), ragged.pointers(np.array([len(group) for group in groups]))
    ratio = (weights / base)[:, order]
    multiple = np.clip(0.0, np.minimum.reduceat(ratio, ptr[:-1], axis=1), np.maximum.reduceat(ratio, ptr[:-1], axis=1))
    sums = Affine(ptr, atoms[order], base[order], np.zeros(len(groups)))
    pools = graph.free("pool", *graph.bounds(sums))
    rest = (ratio - np.repeat(multiple, ragged.lengths(ptr), axis=1)) * base[order]
    rest[np.abs(rest) <= 1e-14 * np.abs(weights[:, order])] = 0.0
    matrix, columns = np.hstack([rest, multiple]), np.append(atoms[order], pools)
    row, at = np.nonzero(matrix)
    written = Affine(ragged.grouped(row, len(parts)), columns[at], matrix[row, at], np.zeros(len(parts)))
    ends = np.cumsum([len(rows) for rows in holders])
    cost, *excesses = (
        (block.keeping(~own) + written[np.arange(end - len(rows), end)].placed(rows, len(block))).merged()
        for block, own, rows, end in zip(blocks, entries, holders, ends)
    )
    graph.conditions = [replace(condition, excess=excess) for condition, excess in zip(graph.conditions, excesses)]
    gap = sums - Affine.of_atoms(pools)
    graph.conditions += [Condition("pool_sum", side, span=term.span) for side in (gap, -gap)]
    return cost


def _alike(points: Array, mass: Array, count: int) -> list[Array]:
    """Groups of columns. The group and row with the widest spread are split at their mean, again and again."""
    groups = [np.arange(len(mass))]
    while len(groups) < count:
        offsets = [points[:, own] - np.average(points[:, own], 1, mass[own])[:, None] for own in groups]
        spreads = np.array([np.abs(offset) @ mass[own] for offset, own in zip(offsets, groups)])
        k, row = np.unravel_index(spreads.argmax(), spreads.shape)
        is_above = offsets[k][row] > 0
        if spreads[k, row] < 1e-9 or is_above.all() or not is_above.any():
            break
        groups[k : k + 1] = groups[k][is_above], groups[k][~is_above]
    return groups
