"""A program on each client's cheapest few pairs, which is a relaxation of the whole whatever the side rows say.

One escape column e_i stands for all of client i's other pairs. It costs as much as the cheapest of them, and needs no
site or capacity (after García, Labbé and Marín 2011). In a side row that has all of those pairs, it takes their least
coefficient. A row that has only some is eased by h_r >= 0 instead, where sum_r h_r <= sum_i w_i e_i, and w_i is the
most that one of those pairs eases all such rows together. So every plan is a point of no greater cost, and a point
with no escape is a plan.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from locant.compiler.program import Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.problem import ROUNDING, Allocation

Entries = tuple[Array, Array, Array | float]
"""Rows, columns and coefficients."""


class Shortlists:
    """The columns are the sites, the extras, the kept pairs, the escapes, and the easing of rows."""

    def __init__(self, problem: Allocation, rules: SiteRules, is_kept: Array, is_dropped: Array) -> None:
        """A pair that is neither kept nor dropped is ruled out."""
        self.problem, self.rules, self.pairs = problem, rules, np.flatnonzero(is_kept)
        self.site, self.client = problem.site[self.pairs], problem.client[self.pairs]
        self.shares = problem.first_pair + np.arange(len(self.pairs))
        self.escapes = problem.first_pair + len(self.pairs) + np.arange(problem.clients)
        self._next = ragged.first_marked(is_dropped, problem.ptr)
        self._side, self._eased = self._side_rows(is_dropped)

    def program(self, is_linked: Array, is_split: bool) -> Program:
        """Of the rows share <= open, it has those of the pairs marked, and the sum of all for each other site."""
        problem, rules, extras = self.problem, self.rules, self.problem.extras
        can_escape, eased = self._next < problem.ptr[1:], np.zeros(self._eased)
        escape_cost = np.zeros(problem.clients)
        escape_cost[can_escape] = problem.cost[self._next[can_escape]]
        kept, rest = len(self.pairs), problem.clients + self._eased
        return Program(
            np.concatenate([problem.opening, extras.cost, problem.cost[self.pairs], escape_cost, eased]),
            np.concatenate([rules.required, extras.lower, np.zeros(kept + rest)]),
            np.concatenate([rules.allowed, extras.upper, np.ones(kept), can_escape, eased + np.inf]),
            np.concatenate([np.ones(problem.sites), extras.integer, np.full(kept, not is_split), np.zeros(rest)]) > 0,
            [*self._assignment_rows(is_linked[self.pairs]), *self._side],
            extras.offset,
        )

    def links(self, kept: Array) -> Rows:
        row = np.arange(len(kept))
        return _rows("open", [(row, self.shares[kept], 1.0), (row, self.site[kept], -1.0)], np.zeros(len(kept)))

    def plan(self, x: Array) -> Array:
        plan = np.zeros(self.problem.first_pair + len(self.problem.cost))
        plan[: self.problem.first_pair] = x[: self.problem.first_pair]
        plan[self.problem.first_pair + self.pairs] = x[self.shares]
        return plan

    def point(self, plan: Array) -> Array:
        """Of a plan that uses only kept pairs."""
        first = self.problem.first_pair
        return np.concatenate([plan[:first], plan[first + self.pairs], np.zeros(len(self.escapes) + self._eased)])

    def _assignment_rows(self, is_linked: Array) -> list[Rows]:
        problem, rules, sites = self.problem, self.rules, np.arange(self.problem.sites)
        served = [(self.client, self.shares, 1.0), (np.arange(problem.clients), self.escapes, 1.0)]
        once = _rows("once", served, np.ones(problem.clients))
        load, is_free = problem.load[self.pairs], ~rules.required[self.site]
        loads: list[Entries] = [(self.site, self.shares, load), (sites, sites, -problem.capacity)]
        is_tight = np.bincount(self.site, load, problem.sites) > problem.capacity
        loose = np.flatnonzero(is_free & ~is_linked & ~(is_tight[self.site] & (load > 0)))
        counts = np.bincount(self.site[loose], minlength=problem.sites)
        together: list[Entries] = [(self.site[loose], self.shares[loose], 1.0), (sites, sites, -1.0 * counts)]
        totals = np.vstack([np.ones(problem.sites), problem.capacity])
        least, most = np.array([problem.fewest, problem.demand * (1 - 2 * ROUNDING)]), np.array([rules.most, np.inf])
        return [
            replace(once, lower=np.where(problem.is_optional, -np.inf, 1.0)),
            _rows("capacity", loads, np.zeros(problem.sites)).take(np.flatnonzero(is_tight)),
            _rows("any_open", together, np.zeros(problem.sites)).take(np.flatnonzero(counts)),
            self.links(np.flatnonzero(is_free & is_linked)),
            Rows.dense("totals", totals, least, most).take(np.arange(1 + problem.is_capacitated)),
        ]

    def _side_rows(self, is_dropped: Array) -> tuple[list[Rows], int]:
        """And how many of them are eased."""
        problem, side, first = self.problem, self.problem.side, self.problem.first_pair
        if not len(side):
            return [], 0
        column = np.concatenate([np.arange(first), np.full(len(is_dropped), -1)])
        column[first + self.pairs] = self.shares
        row, is_listed = side.rows, column[side.atom] >= 0
        listed = row[is_listed], column[side.atom[is_listed]], side.coef[is_listed]
        at = np.flatnonzero(np.append(np.zeros(first, dtype=bool), is_dropped)[side.atom])
        row, pair, coef = row[at], side.atom[at] - first, side.coef[at]
        client = problem.client[pair]
        one, group = ragged.distinct(row * problem.clients + client)
        has_all = np.bincount(group) == ragged.total(is_dropped, problem.ptr)[client[one]]
        least, scale = np.full(len(one), np.inf), np.zeros(len(side))
        np.minimum.at(least, group, coef)
        shared = row[one[has_all]], self.escapes[client[one[has_all]]], least[has_all]
        eases = ~has_all[group] & (coef < 0)
        np.maximum.at(scale, row[eases], -coef[eases])
        most = ragged.greatest(np.bincount(pair[eases], -coef[eases] / scale[row[eases]], len(is_dropped)), problem.ptr)
        eased = np.flatnonzero(scale)
        easing = self.escapes[-1] + 1 + np.arange(len(eased))
        pool: list[Entries] = [(0 * easing, easing, 1.0), (0 * self.escapes, self.escapes, -np.maximum(most, 0.0))]
        rows = _rows("side", [listed, shared, (eased, easing, -scale[eased])], -side.const)
        return [rows, _rows("easing", pool, np.zeros(1))] if len(eased) else [rows], len(eased)


def _rows(name: str, blocks: Sequence[Entries], upper: Array) -> Rows:
    row, col, coef = (np.concatenate(parts) for parts in zip(*(np.broadcast_arrays(*block) for block in blocks)))
    at = np.flatnonzero(coef)
    at = at[np.argsort(row[at], kind="stable")]
    return Rows(name, ragged.grouped(row[at], len(upper)), col[at], coef[at], np.full(len(upper), -np.inf), upper)
