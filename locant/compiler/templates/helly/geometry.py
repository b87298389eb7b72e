"""Covering in continuous space without coordinates: a 0/1 variable for each demand, and a row for each conflict.

If the demands C cannot hold together, then  sum of z over C <= |C| - 1.  By Helly's theorem, a minimal conflict of one
facility has at most d + 1 balls (Gázquez, 2022, chapter 4). Links allow larger ones, which a cone program finds.

A ball that clashes with two members of C leaves room for at most |C| - 2 of them. So any such balls that all clash
with each other join the row at the same limit. A pair grows into a clique that way.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.compiler.geometry.demands import Demands
from locant.compiler.templates.candidates.sides import inner_point
from locant.compiler.templates.helly.clashes import Clashes
from locant.compiler.templates.helly.conflicts import Conflicts
from locant.compiler.templates.helly.copies import Copies
from locant.compiler.templates.helly.pool import starting_cliques
from locant.data import ragged
from locant.data.ragged import Array

_WHOLE = 1e-5
_WORTH_CUTTING = 0.02
_MOST_SEEDS = 60
_CONFLICTS_A_GROUP = 4

Row = tuple[tuple[int, ...], int]
"""Demands, and how many of them can hold at most."""


@dataclass(frozen=True)
class Located:
    positions: Array
    """A row for each facility."""
    is_feasible: bool
    conflict: Array
    """Active, unforced demands that fail with the forced ones, and would not without any one of them."""


class Locator:
    """Forced demands hold whatever is said of them. Rows come as `ptr`, `demand` and `limit`."""

    def __init__(self, demands: Demands) -> None:
        self.demands = demands
        self._conflicts = Conflicts(demands)

    def locate(self, active: Array) -> Located:
        """Positions with the largest least relative slack in each connected group, if the active demands can hold."""
        conflicts, is_forced = self._conflicts, self.demands.is_forced
        which = np.flatnonzero(np.asarray(active, dtype=bool) | is_forced)
        positions, is_feasible = self._homes.copy(), True
        for fit in conflicts.fits(which):
            positions[fit.facilities] = fit.positions
            is_feasible &= fit.is_feasible
        if is_feasible or self._is_hopeless:
            return Located(positions, is_feasible, which[:0])
        return Located(positions, False, conflicts.minimal(which[~is_forced[which]], conflicts.forced))

    def separate(self, values: Array) -> tuple[Array, Array, Array]:
        """Rows that the point breaks, with their copies for other facilities, which it need not break.

        At a whole point, no rows means that `locate` succeeds. Forced demands are in no row, unless they fail alone.
        """
        if self._is_hopeless:
            return self._impossible()
        values = np.where(self.demands.is_forced, 0.0, values)
        is_whole = bool((np.abs(values - np.round(values)) <= _WHOLE).all())
        order = np.argsort(-values, kind="stable")
        rows = self._cliques(values, order)
        if is_whole or not rows:
            rows += self._helly_rows(values, order, rows, is_whole)
        return _packed(rows)

    def starting_rows(self) -> tuple[Array, Array, Array]:
        """Balls that can never hold, and a bounded number of cliques of balls that clash."""
        if self._is_hopeless:
            return self._impossible()
        hopeless = self._clashes.hopeless()
        is_open = self._clashes.is_ball & ~self.demands.is_forced
        is_open[hopeless] = False
        cliques = starting_cliques(self.demands, self._clashes, self._copies.kind, is_open)
        rows = [_row([demand], 0) for demand in hopeless.tolist()]
        return _packed(rows + [_row(clique.tolist(), 1) for clique in cliques])

    @cached_property
    def _homes(self) -> Array:
        home, regions = self._conflicts.home, self.demands.regions
        homes = {key: inner_point(region, home) for key, region in {id(region): region for region in regions}.items()}
        return np.array([homes[id(region)] for region in regions]).reshape(len(regions), len(home))

    @cached_property
    def _is_hopeless(self) -> bool:
        return self._conflicts.failure(self._conflicts.forced) is not None

    @cached_property
    def _clashes(self) -> Clashes:
        return Clashes(self.demands)

    @cached_property
    def _copies(self) -> Copies:
        return Copies(self.demands, self._clashes)

    def _impossible(self) -> tuple[Array, Array, Array]:
        return _packed([_row(self._conflicts.forced[:1].tolist(), -1)])

    def _cliques(self, values: Array, order: Array) -> list[Row]:
        """Grow a clique from each of the largest values that no broken clique holds yet."""
        clashes, rows = self._clashes, []
        used = order[: np.count_nonzero(values > _WORTH_CUTTING)]
        is_cut, seeds = np.zeros(len(values), dtype=bool), 0
        for seed in used.tolist():
            if is_cut[seed] or not (rivals := clashes.rivals(seed))[used].any():
                continue
            clique = clashes.grown([seed], rivals, used)
            if values[clique].sum() > 1 + _WORTH_CUTTING:
                is_cut[clique] = True
                rows.append(_row(clashes.grown([seed], rivals, order), 1))
                if values[clique[:2]].sum() > 2 - _WORTH_CUTTING:
                    rows += [self._lifted(pair, order) for pair in self._copies.of_pair(*clique[:2])]
            if (seeds := seeds + 1) == _MOST_SEEDS:
                break
        return rows

    def _helly_rows(self, values: Array, order: Array, known: list[Row], is_whole: bool) -> list[Row]:
        """Conflicts among the demands that round to 1: of each facility alone, and failing that of each group."""
        demands, conflicts = self.demands, self._conflicts
        is_on = values > (0.5 if is_whole else 0.65)
        for members, limit in known:
            is_on[[member for member in members if is_on[member]][limit:]] = False
        rows: list[Row] = []
        is_ball = demands.second < 0
        for is_seen in (is_ball,) if is_ball.all() else (is_ball, np.ones_like(is_ball)):
            if (known or rows) and is_seen is not is_ball:
                break
            for group in conflicts.split(np.flatnonzero((is_on | demands.is_forced) & is_seen)):
                given, suspects = group[demands.is_forced[group]], group[~demands.is_forced[group]]
                for _ in range(_CONFLICTS_A_GROUP if is_whole else 1):
                    if not conflicts.failure(np.union1d(suspects, given)):
                        break
                    conflict = conflicts.minimal(suspects, given)
                    row = self._lifted(conflict.tolist(), order)
                    if is_whole or values[list(row[0])].sum() > row[1] + _WORTH_CUTTING:
                        copies = self._copies.of_conflict(conflicts.with_reasons(conflict, given))
                        rows += [row, *(self._lifted(copy, order) for copy in copies if copy)]
                    if not len(conflict):
                        break
                    suspects = suspects[suspects != conflict[values[conflict].argmin()]]
        return rows

    def _lifted(self, conflict: list[int], order: Array) -> Row:
        conflict = list(set(conflict))
        clashing = np.zeros(len(order), dtype=np.int64)
        for member in conflict:
            clashing += self._clashes.rivals(member)
        clashing[conflict] = 0
        return _row(self._clashes.grown(conflict, clashing >= 2, order), len(conflict) - 1)


def _row(members: list[int], limit: int) -> Row:
    return tuple(sorted(members)), limit


def _packed(rows: list[Row]) -> tuple[Array, Array, Array]:
    rows = list(dict.fromkeys(rows))
    ptr = ragged.pointers(np.array([len(members) for members, _ in rows], dtype=np.int64))
    demand = np.array([member for members, _ in rows for member in members], dtype=np.int64)
    return ptr, demand, np.array([limit for _, limit in rows], dtype=np.float64)
