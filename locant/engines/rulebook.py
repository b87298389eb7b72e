"""The rules on a choice of sites, laid out for the questions that heuristics ask."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.compiler.builder import ProgramBuilder
from locant.compiler.program import Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.no_good import solve_exactly
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_MOST_CELLS = 10_000_000


def obeys(rules: SiteRules, chosen: Array) -> bool:
    if (rules.required & ~chosen).any() or (chosen & ~rules.allowed).any():
        return False
    return rules.fewest <= chosen.sum() <= rules.most and not (len(rules.rows) and rules.rows.broken(chosen).any())


class Rulebook:
    """Every count and row that can bind as `use[sites].sum(axis=0) <= limit`. One more site, `nobody`, uses nothing."""

    def __init__(self, rules: SiteRules) -> None:
        self.rules, self.nobody = rules, len(rules.required)
        self.is_free = rules.allowed & ~rules.required
        rows = Rows.stack("", [Rows.dense("", np.ones((1, self.nobody)), rules.fewest, rules.most), rules.rows])
        limit, sign = np.append(rows.upper, -rows.lower), np.repeat([1.0, -1.0], len(rows))
        reach = np.concatenate([ragged.total(np.maximum(side * rows.coefs, 0.0), rows.ptr) for side in (1.0, -1.0)])
        binds, most_rows = np.flatnonzero(reach > limit), threshold(max(_MOST_CELLS // (self.nobody + 1), 2), 2)
        self.has_every_row = len(binds) <= most_rows
        """Otherwise it has the longest ones that fit the memory."""
        binds = np.sort(binds[np.argsort(-ragged.lengths(rows.ptr)[binds % len(rows)], kind="stable")[:most_rows]])
        rows = rows.take(binds % len(rows))
        owner = ragged.owners(rows.ptr)
        self.use = np.zeros((self.nobody + 1, len(rows)))
        self.use[rows.cols, owner] = rows.coefs * sign[binds][owner]
        # Lenient, so that nothing legal is ruled out. `allows` has the last word.
        self.limit = limit[binds] + 2e-9 * np.abs(self.use).sum(axis=0)
        is_budget = (self.use >= 0).all(axis=0)
        self.spend, self.budget = self.use[:-1, is_budget], self.limit[is_budget]
        """The rows that only get tighter as sites are added."""
        shares = np.divide(self.spend, self.budget, out=np.zeros_like(self.spend), where=self.budget > 0)
        self.price = np.maximum(shares.max(axis=1, initial=0.0), 1e-9)
        """The largest part of a budget that each site takes."""

    def allows(self, chosen: Array) -> bool:
        return obeys(self.rules, chosen)

    def budgets_alone(self) -> "Rulebook":
        rows = Rows.dense("budgets", self.spend.T, -np.inf, self.budget)
        return Rulebook(replace(self.rules, fewest=0, most=self.nobody, rows=rows))

    def room(self, chosen: Array) -> Array:
        return self.limit - chosen @ self.use[:-1]

    def most_added(self, chosen: Array, among: Array) -> int:
        """A limit on how many of these sites the budgets leave room to add."""
        cheapest = np.cumsum(np.sort(self.spend[among], axis=0), axis=0)
        return int((cheapest <= self.budget - chosen @ self.spend).all(axis=1).sum())

    def grown(self, chosen: Array, worth: Callable[[Array], Array]) -> Array | None:
        """Adds the site of most worth for as long as one is worth adding or needed. None if that ends up illegal."""
        chosen = chosen.copy()
        while True:
            room = self.room(chosen)
            fits = self.is_free & ~chosen & (self.use[:-1] <= np.maximum(room, 0.0)).all(axis=1)
            if (room < 0).any():
                fits &= (self.use[:-1, room < 0] < 0).any(axis=1)
            if not fits.any():
                break
            score = np.where(fits, worth(chosen), -np.inf)
            if score.max() <= 0 and (room >= 0).all():
                break
            chosen[score.argmax()] = True
        return chosen if self.allows(chosen) else None

    def holding(self, chosen: Array, limits: Limits, barred: Array | None = None) -> Array | None:
        """Some legal choice with all of `chosen` and none of `barred`, or None if there is none. Raises `OutOfTime`."""
        required = chosen | self.rules.required
        allowed = self.rules.allowed if barred is None else self.rules.allowed & ~barred
        if (required & ~allowed).any() or (required @ self.spend > self.budget).any():
            return None
        padded, spare = required.copy(), np.flatnonzero(allowed & ~required)
        padded[spare[np.argsort(self.price[spare])[: max(self.rules.fewest - int(required.sum()), 0)]]] = True
        if self.allows(padded):
            return padded
        choice = self.grown(required, lambda _: -self.price - ~allowed * (1.0 + self.price.max(initial=0.0)))
        if choice is not None and not (choice & ~allowed).any():
            return choice
        builder = ProgramBuilder()
        builder.sites("chosen", replace(self.rules, required=required, allowed=allowed))
        return solve_exactly(builder.program(), self.nobody, self.allows, limits)
