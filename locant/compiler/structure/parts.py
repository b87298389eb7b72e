"""The parts of a lowered task that several families ask about. Each is read once, and only if it is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.costs import Preferences, as_curves, preferences
from locant.compiler.structure.reading import Mismatch, all_sites, belongs
from locant.compiler.structure.rules import SiteRules, covering_rows, site_rows, site_rules
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Term, TermGraph
from locant.compiler.terms.logic import fingerprints, running_fingerprints
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class ServiceCost:
    """`offset`, plus the open sites' `opening` costs, plus what all clients pay."""

    clients: Preferences
    opening: Array
    offset: float
    least: Array
    """For each client, the least that it can pay."""

    @cached_property
    def is_all_or_nothing(self) -> bool:
        """Whether each client pays the same for all its sites."""
        return not (ragged.greatest(self.clients.cost, self.clients.ptr) > self.least).any()


class Structure:
    """Each part raises `Mismatch` if the task does not have it."""

    def __init__(self, lowered: Lowered) -> None:
        self.lowered = lowered

    @cached_property
    def sites(self) -> Term:
        return all_sites(self.lowered)

    @cached_property
    def graph(self) -> TermGraph:
        return self.lowered.finite_graph()

    @property
    def rules(self) -> SiteRules:
        """All but those that say "one of these few must open", which `clients` takes."""
        return self._rules_and_covers[0]

    @cached_property
    def _rules_and_covers(self) -> tuple[SiteRules, Affine]:
        sites = self.sites
        rows = site_rows(self.graph, self.graph.conditions, sites)
        is_cover = covering_rows(rows, sites.size)
        return site_rules(rows[np.flatnonzero(~is_cover)], sites.size), rows[np.flatnonzero(is_cover)]

    def clients(self, costs: Curve, level: float) -> Curve:
        """With one more, who pays `level` and must be served, for each few sites of which one must open."""
        if not len(covers := self._rules_and_covers[1]):
            return costs
        literals = lit.of_atoms(covers.atom + self.sites.first)
        costs, is_said = _within_covers(costs, covers.ptr, literals)
        rest = Curve(covers.ptr, literals, np.full(len(literals), level), np.full(len(covers), np.inf))
        return Curve.chain([costs, rest[np.flatnonzero(~is_said)]])

    @cached_property
    def service_cost(self) -> ServiceCost:
        sites, cost = self.sites, self.lowered.cost.finite
        is_site = belongs(cost.atom, sites)
        opening = np.bincount(cost.atom[is_site] - sites.first, cost.coef[is_site], sites.size).astype(float)
        curve = self.clients(as_curves(self.graph, cost.atom[~is_site], cost.coef[~is_site]), 0.0)
        if not len(curve):
            raise Mismatch("no client is served or covered")
        return ServiceCost(preferences(curve, sites), opening, float(cost.const[0]), curve.first_levels())


def _within_covers(clients: Curve, ptr: Array, literals: Array) -> tuple[Curve, Array]:
    """A client whose first few sites must hold an open one goes no farther. Also, which covers that accounts for."""
    wanted, starts = fingerprints(ptr, literals), clients.spread(clients.ptr[:-1])
    sums = running_fingerprints(clients.literal)
    prefixes = sums[1:] - sums[starts]
    at = ragged.first_marked(np.isin(prefixes, wanted), clients.ptr)
    is_cut = at < clients.ptr[1:]
    short = clients.cut(np.where(is_cut, at + 1, at))
    return replace(short, fallback=np.where(is_cut, np.inf, short.fallback)), np.isin(wanted, prefixes[at[is_cut]])
