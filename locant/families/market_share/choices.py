"""The cheapest choice of sites at given prices, fractional if need be, and what each departure from it costs."""

from typing import NamedTuple

import numpy as np

from locant.compiler.program import Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime


class CheapestChoice(NamedTuple):
    share: Array
    regret: Array
    """The least that it costs to open a site with share 0, or to close one with share 1."""


class Chooser:
    def __init__(self, rules: SiteRules, prices: Array, limits: Limits) -> None:
        """`prices` are typical ones, for the solver's scaling."""
        self._rules, self._limits, self._session, sites = rules, limits.inner(), None, len(prices)
        if len(rules.rows):
            from locant.backends.highs import HighsSession

            rows = [Rows.dense("count", np.ones((1, sites)), rules.fewest, rules.most), rules.rows]
            program = Program(prices, np.zeros(sites), np.ones(sites), np.zeros(sites, dtype=bool), rows)
            self._session = HighsSession(program, presolve="off", dual_feasibility_tolerance=1e-9)

    def restrict(self, opened: Array, free: Array) -> None:
        self._free, self._fewest, self._most = free, self._rules.fewest - len(opened), self._rules.most - len(opened)
        if self._session is not None:
            lower, upper = np.zeros((2, len(self._rules.allowed)))
            lower[opened] = upper[opened] = upper[free] = 1.0
            self._session.set_bounds(np.arange(len(lower)), lower, upper)

    def cheapest(self, prices: Array) -> CheapestChoice | None:
        """None if the rules allow no choice."""
        if self._session is None:
            return self._by_count(prices)
        self._session.set_costs(self._free, prices)
        answer = self._session.solve(self._limits, relax=True)
        if answer.status == "infeasible":
            return None
        if answer.x is None or answer.reduced_costs is None:
            raise OutOfTime
        return CheapestChoice(answer.x[self._free].clip(0, 1), np.abs(answer.reduced_costs[self._free]))

    def _by_count(self, prices: Array) -> CheapestChoice | None:
        fewest, most = max(self._fewest, 0), min(self._most, len(prices))
        if fewest > most:
            return None
        order = np.argsort(prices, kind="stable")
        count = min(max(int((prices < 0).sum()), fewest), most)
        share = np.zeros(len(prices))
        share[order[:count]] = 1.0
        last_in = max(prices[order[count - 1]] if count else -np.inf, 0.0 if count < most else -np.inf)
        first_out = min(prices[order[count]] if count < len(prices) else np.inf, 0.0 if count > fewest else np.inf)
        return CheapestChoice(share, np.where(share > 0, first_out - prices, prices - last_in))
