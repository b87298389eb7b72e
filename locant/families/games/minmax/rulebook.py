"""A player's rules, laid out for the questions that heuristics ask."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.compiler.builder import ProgramBuilder
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.minmax.exact import solve_exactly
from locant.runtime.limits import Limits


class Rulebook:
    """Every count and row as `use[sites].sum(axis=0) <= limit`. One more site, `nobody`, uses nothing."""

    def __init__(self, rules: SiteRules) -> None:
        self.rules, self.nobody = rules, len(rules.required)
        self.is_free = rules.allowed & ~rules.required
        rows = rules.rows
        matrix = np.zeros((self.nobody + 1, len(rows) + 1))
        matrix[:-1, 0] = 1.0
        matrix[rows.cols, ragged.owners(rows.ptr) + 1] = rows.coefs
        use = np.hstack([matrix, -matrix])
        limit = np.concatenate([[rules.most], rows.upper, [-rules.fewest], -rows.lower])
        binds = np.maximum(use, 0).sum(axis=0) > limit
        self.use = np.ascontiguousarray(use[:, binds])
        # Lenient, so that nothing legal is ruled out. `allows` has the last word.
        self.limit = limit[binds] + 2e-9 * np.abs(self.use).sum(axis=0)
        is_budget = (self.use >= 0).all(axis=0)
        self.spend, self.budget = self.use[:-1, is_budget], self.limit[is_budget]
        """The rows that only get tighter as sites are added."""
        shares = np.divide(self.spend, self.budget, out=np.zeros_like(self.spend), where=self.budget > 0)
        self.price = np.maximum(shares.max(axis=1, initial=0.0), 1e-9)
        """The largest part of a budget that each site takes."""

    def allows(self, chosen: Array) -> bool:
        rules = self.rules
        if (rules.required & ~chosen).any() or (chosen & ~rules.allowed).any():
            return False
        return rules.fewest <= chosen.sum() <= rules.most and not (len(rules.rows) and rules.rows.broken(chosen).any())

    def room(self, chosen: Array) -> Array:
        return self.limit - chosen @ self.use[:-1]

    def most_added(self, chosen: Array, among: Array) -> int:
        """A limit on how many of these sites the budgets leave room to add."""
        cheapest = np.cumsum(np.sort(self.spend[among], axis=0), axis=0)
        return int((cheapest <= self.budget - chosen @ self.spend).all(axis=1).sum())

    def best_move(self, chosen: Array, gain: Array, leaving: Array, entering: Array) -> tuple[int, int] | None:
        """The legal exchange with the most `gain[leaving, entering]`, among those that gain at all."""
        out, into = np.nonzero(gain > 0)
        legal = np.flatnonzero((self.use[entering[into]] - self.use[leaving[out]] <= self.room(chosen)).all(axis=1))
        if not len(legal):
            return None
        best = legal[gain[out[legal], into[legal]].argmax()]
        return int(leaving[out[best]]), int(entering[into[best]])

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
