"""Rows that keep two 0/1 decisions apart, as rows "at most one of these" over cliques of conflicts (Padberg 1973).

Every conflict lies in some clique, which is grown greedily until no further atom fits (Kou, Stockmeyer and Wong 1978).
"""

import numpy as np

from locant.compiler.encodings.minorants import ThriftyRunner
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.jit import kernel

_MOST_ATOMS, _MOST_GROWTH = 4_000, 4
_CONFLICT, _COVERED = 1, 2


@kernel
def grow_cliques(state: Array, candidates: Array, fresh: Array, ptr: Array, members: Array) -> int:
    """Each next member is the one with the most conflicts that no clique holds yet. Stops when `members` is full."""
    count, size = 0, len(state)
    for first in range(size):
        for second in range(first + 1, size):
            if state[first, second] != _CONFLICT:
                continue
            if ptr[count] + size > len(members):
                return count
            left, end, newest = 0, ptr[count] + 1, second
            members[end - 1] = first
            for j in range(size):
                if state[first, j] != 0:
                    candidates[left], fresh[j] = j, int(state[first, j] == _CONFLICT)
                    left += 1
            while newest >= 0:
                members[end] = newest
                end += 1
                kept, best = 0, -1
                for j in candidates[0:left]:
                    if state[newest, j] != 0:
                        candidates[kept] = j
                        kept += 1
                        fresh[j] += int(state[newest, j] == _CONFLICT)
                        if best < 0 or fresh[j] > fresh[best]:
                            best = j
                left, newest = kept, best
            for i in members[ptr[count] : end]:
                for j in members[ptr[count] : end]:
                    if i != j:
                        state[i, j] = _COVERED
            count += 1
            ptr[count] = end
    return count


def with_cliques(graph: TermGraph, rows: Affine) -> Affine:
    """For merged rows `… <= 0`. The result allows the same whole points."""
    pairs = np.flatnonzero((rows.sizes == 2) & (rows.const < 0))
    at = rows.ptr[pairs][:, None] + np.arange(2)
    coef, room = rows.coef[at], -rows.const[pairs]
    is_bit = graph.is_binary(rows.atom[at]) & graph.is_integer[rows.atom[at]]
    is_conflict = (is_bit & (coef > 0) & (coef <= room[:, None])).all(axis=1) & (coef.sum(axis=1) > 1.001 * room)
    atoms, ends = np.unique(rows.atom[at[is_conflict]], return_inverse=True)
    if not 2 < len(atoms) <= _MOST_ATOMS:
        return rows
    size, (a, b) = len(atoms), ends.reshape(-1, 2).T
    state, ptr = np.zeros((size, size), dtype=np.int32), np.zeros(len(a) + 1, dtype=np.int64)
    state[a, b] = state[b, a] = _CONFLICT
    members, scratch = np.zeros(_MOST_GROWTH * 2 * len(a) + size, dtype=np.int64), np.zeros((2, size), dtype=np.int64)
    count = ThriftyRunner(size * size // 8)(grow_cliques, state, scratch[0], scratch[1], ptr, members)
    ptr = ptr[: count + 1]
    if ragged.lengths(ptr).max(initial=0) <= 2:
        return rows
    is_kept = np.ones(len(rows), dtype=bool)
    is_kept[pairs[is_conflict]] = state[a, b] != _COVERED
    cliques = Affine.of_atoms(atoms[members[: ptr[-1]]]).summed(ptr) - 1.0
    return Affine.chain([rows[np.flatnonzero(is_kept)], cliques.merged()])
