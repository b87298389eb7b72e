"""Benders cuts for the sum t of the m first options that hold, with ascending levels d_j and literals y_j:

    t >= m D - sum over d_j < D of (D - d_j) y_j,     for every D.

The deepest has the first level at which the y_j add up to m (Cornuéjols, Nemhauser and Wolsey 1980; Duran-Mateluna,
Ales and Elloumi 2023). A sum that skips the first k is at least that of the first m outside any k options, and at
least m / (k + m) of the sum of the first k + m.
"""

import numpy as np

from locant.compiler.encodings.minorants import FEWEST_POOLS, Minorant, Support, ThriftyRunner
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.jit import kernel

_SLACK = 1e-6


def _held(literal: int, values: Array) -> float:
    value = values[literal >> 1] if literal > 1 else 1.0
    return 1.0 - value if literal & 1 else value


@kernel
def deepest_cuts(
    starts: Array,
    ends: Array,
    literal: Array,
    level: Array,
    take: Array,
    spared_ptr: Array,
    values: Array,
    spared: Array,
    critical: Array,
    heights: Array,
) -> None:
    """`ends` and `critical` come in as each list's end and fallback. `spared`, all -1, gets the options left out."""
    for i in range(len(starts)):
        at, mass = starts[i], 0.0
        while at < ends[i]:
            passed, slot = _held(literal[at], values), -1
            for k in range(spared_ptr[i], spared_ptr[i + 1]):
                rival = _held(literal[spared[k]], values) if spared[k] >= 0 else 0.0
                if rival < passed - _SLACK:
                    passed, slot = rival, k
            if slot >= 0:
                spared[slot] = at
            mass += passed
            if mass >= take[i] - _SLACK:
                critical[i] = level[at]
                break
            at += 1
        ends[i], height = at, take[i] * critical[i]
        for j in range(starts[i], at):
            counts = True
            for k in range(spared_ptr[i], spared_ptr[i + 1]):
                counts = counts and spared[k] != j
            if counts:
                height -= (critical[i] - level[j]) * _held(literal[j], values)
        heights[i] = height


class NearestCuts(Minorant):
    """Row k is over list `owner[k]`."""

    def __init__(self, curve: Curve, owner: Array, skip: Array, take: Array) -> None:
        self._rows, self._late = len(owner), np.flatnonzero(skip)
        self._literal, self._level = np.ascontiguousarray(curve.literal), np.ascontiguousarray(curve.level, dtype=float)
        options = np.flatnonzero(np.bincount(curve.literal[curve.level < curve.spread(curve.fallback)]))
        self.pulls = -Affine.of_literals(options)
        # A row that skips options has a second candidate cut, after all the rows.
        late, owner = self._late, np.append(owner, owner[self._late])
        self._take = np.append(take, (skip + take)[late]).astype(float)
        self._share = np.append(np.ones(self._rows), take[late] / (skip + take)[late])
        self._spared_ptr = ragged.pointers(np.append(skip, 0 * late))
        self._starts, self._ends = curve.ptr[owner], curve.ptr[owner + 1]
        self._fallback = curve.fallback[owner].astype(float)
        self._run = ThriftyRunner(int((self._ends - self._starts).sum()))

    def pools(self) -> tuple[int, Array]:
        return max(len(self.pulls) // 2, FEWEST_POOLS), self._literal[self._starts[: self._rows]]

    def at(self, values: Array) -> Support:
        starts, ends, critical = self._starts, self._ends.copy(), self._fallback.copy()
        spared, heights = np.full(self._spared_ptr[-1], -1), np.empty(len(starts))
        given = self._literal, self._level, self._take, self._spared_ptr, values
        self._run(deepest_cuts, starts, ends, *given, spared, critical, heights)
        best = np.arange(self._rows)
        if len(self._late):
            heights *= self._share
            is_better = heights[self._rows :] > heights[self._late]
            best[self._late[is_better]] = self._rows + np.flatnonzero(is_better)

        def lines(rows: Array) -> Affine:
            rows = best[rows]
            sizes = ends[rows] - starts[rows]
            ptr, at = ragged.spans(starts[rows], sizes)
            change = self._level[at] - np.repeat(critical[rows], sizes)
            if len(spared):
                own, slots = ragged.select(self._spared_ptr, rows)
                row, left_out = ragged.owners(own), spared[slots]
                is_listed = (left_out >= 0) & (left_out < ends[rows][row])
                change[(left_out + (ptr[:-1] - starts[rows])[row])[is_listed]] = 0.0
            cuts = _weighted(ptr, self._literal[at], change, self._take[rows] * critical[rows])
            return cuts * self._share[rows] if len(spared) else cuts

        return Support(heights[best], lines)


def _weighted(ptr: Array, literals: Array, weights: Array, const: Array) -> Affine:
    if (literals & 1).any() or not literals.all():
        return (Affine.of_literals(literals) * weights).summed(ptr) + const
    return Affine(ptr, lit.atoms_of(literals), weights, const).keeping(weights != 0)
