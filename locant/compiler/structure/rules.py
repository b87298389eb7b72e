"""Which sets of sites may open, read off the requirements."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.encodings.cliques import with_cliques
from locant.compiler.encodings.encoder import as_rows, released
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Rows
from locant.compiler.structure.reading import (
    Mismatch,
    belongs,
)
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Condition, Term, TermGraph
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class SiteRules:
    """Which subsets of the sites may open."""

    required: Array
    allowed: Array
    """Like `required`, a truth value for each site."""
    fewest: int
    most: int
    """The count includes the required sites."""
    rows: Rows
    """Any other linear requirements. Column j is site j."""


def site_rows(graph: TermGraph, conditions: Iterable[Condition], sites: Term) -> Affine:
    """All the conditions as `… <= 0`, over the sites numbered from 0."""
    parts = [Affine.constant(np.zeros(0))]
    for condition in conditions:
        guard = lit.always(len(condition.excess)) if condition.guard is None else condition.guard
        if not belongs(np.append(condition.excess.atom, lit.atoms_of(guard[guard != lit.TRUE])), sites).all():
            where = f" on line {condition.span.line}" if condition.span else ""
            raise Mismatch(f"the requirement{where} is not linear in `{sites.name}` alone")
        parts += [
            released(graph, guard, condition.excess * side)[0] for side in (1.0, -1.0)[: 1 + condition.is_equality]
        ]
    rows = with_cliques(graph, Affine.chain(parts).merged())
    return replace(rows, atom=rows.atom - sites.first)


def covering_rows(rows: Affine, sites: int) -> Array:
    """Which rows say "one of these few must open"."""
    weakest = -ragged.greatest(rows.coef, rows.ptr)
    return (rows.sizes > 1) & (rows.sizes < sites) & (rows.const > 0) & (weakest >= rows.const)


def site_rules(rows: Affine, sites: int) -> SiteRules:
    low, high = ragged.least(rows.coef, rows.ptr), ragged.greatest(rows.coef, rows.ptr)
    with np.errstate(all="ignore"):
        limit = -rows.const / low
    slack = 1e-9 * np.abs(limit)
    is_count = (rows.sizes == sites) & (low == high)
    fewest = np.ceil(limit - slack)[is_count & (low < 0)].max(initial=0)
    most = np.floor(limit + slack)[is_count & (low > 0)].min(initial=sites)
    required, allowed = np.zeros(sites, dtype=bool), np.ones(sites, dtype=bool)
    is_single = (rows.sizes == 1) & ~is_count
    opens = is_single & (low < 0) & (limit > 0) & (limit <= 1)
    closes = is_single & (low > 0) & (limit >= 0) & (limit + slack < 1)
    required[rows.atom[rows.ptr[:-1][opens]]] = True
    allowed[rows.atom[rows.ptr[:-1][closes]]] = False
    rest = as_rows("rules", rows[np.flatnonzero(~(is_count | opens | closes))], False, np.arange(sites))
    return SiteRules(required, allowed, int(min(fewest, sites + 1)), int(max(most, -1)), rest)


def renumbered(rules: SiteRules, position: Array, sites: int, standing: Array) -> SiteRules:
    """The same rules over more sites. Of the new ones, those `standing` are always open and the others never."""
    required, allowed = np.zeros(sites, dtype=bool), np.zeros(sites, dtype=bool)
    required[position], allowed[position] = rules.required, rules.allowed
    required[standing] = allowed[standing] = True
    rows: Rows = replace(rules.rows, cols=position[rules.rows.cols])
    return SiteRules(required, allowed, rules.fewest + len(standing), rules.most + len(standing), rows)


def rules_of(lowered: Lowered, owner: object, sites: Term) -> SiteRules:
    return site_rules(site_rows(lowered.graph, lowered.conditions_of(owner), sites), sites.size)
