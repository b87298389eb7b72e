"""Reads the parts that the recognised structures share off a lowered task: site rules, and costs as curves."""

from collections.abc import Iterable
from dataclasses import replace
from textwrap import shorten

import numpy as np

from locant.compiler.encodings.encoder import as_rows, released
from locant.compiler.lowering.core import Lowering
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Rows
from locant.compiler.structure.parts import Preferences, SiteRules
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Condition, Term, TermGraph
from locant.compiler.terms.logic import Steps
from locant.compiler.terms.nearest import Nearest
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.instance import Follower
from locant.evaluator.slots import Slot


class Mismatch(Exception):
    """Why a model does not have the structure, in words that finish "it does not apply, since …"."""


def only_choice(lower: Lowering, slots: Iterable[Slot], who: str) -> tuple[Slot, Term]:
    slots = list(slots)
    if len(slots) != 1 or slots[0].kind != "choose" or not slots[0].size:
        raise Mismatch(f"{who} does not decide just one set of sites")
    return slots[0], lower.cells[slots[0]]


def belongs(atoms: Array, term: Term) -> Array:
    return (atoms >= term.first) & (atoms < term.first + term.size)


def are_sites(literals: Array, term: Term) -> Array:
    return belongs(lit.atoms_of(literals), term) & ~lit.is_negated(literals)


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
    rows = Affine.chain(parts).merged()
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


def as_curves(graph: TermGraph, atoms: Array, coefs: Array) -> Curve:
    """Each atom, times its coefficient, as a function of the first option that holds."""
    parts, order = [Curve.constant(np.zeros(0))], [np.zeros(0, dtype=np.int64)]
    for term, at, local in graph.split(atoms):
        if isinstance(term, Nearest):
            curve = term.curve[local]
        elif isinstance(term, Steps):
            ptr, literals = term.lists(local)
            curve = Curve(ptr, literals, np.zeros(len(literals)), np.ones(len(at)))
        elif graph.is_binary(atoms[at]).all():
            curve = Curve(np.arange(len(at) + 1), lit.of_atoms(atoms[at]), np.ones(len(at)), np.zeros(len(at)))
        else:
            where = f"`{shorten(term.span.text, 40, placeholder=' …')}`" if term.span else "a term"
            raise Mismatch(f"{where} is not a function of one nearest facility")
        scaled = (
            curve
            if (coefs[at] == 1).all()
            else Curve(curve.ptr, curve.literal, curve.level * curve.spread(coefs[at]), curve.fallback * coefs[at])
        )
        parts.append(scaled)
        order.append(at)
    return (parts[1] if len(parts) == 2 else Curve.chain(parts))[np.argsort(np.concatenate(order))]


def without_repeats(curve: Curve) -> Curve:
    """An option that stands in a list twice can be first only once."""
    if not len(curve.literal):
        return curve
    least = curve.literal.min()
    keys = ragged.owners(curve.ptr) * (curve.literal.max() - least + 1) + (curve.literal - least)
    if np.diff(np.sort(keys)).all():
        return curve
    keep = np.zeros(len(curve.literal), dtype=bool)
    keep[ragged.distinct(keys)[0]] = True
    return Curve(ragged.filtered(curve.ptr, keep), curve.literal[keep], curve.level[keep], curve.fallback)


def preferences(curve: Curve, sites: Term) -> Preferences:
    if not are_sites(curve.literal, sites).all():
        raise Mismatch(f"the objective depends on more than the nearest member of `{sites.name}`")
    curve = without_repeats(curve)
    if not curve.ascends().all():
        raise Mismatch("the objective rewards distance somewhere")
    return Preferences(curve.ptr, lit.atoms_of(curve.literal) - sites.first, curve.level, curve.fallback)


def ratio(a: Affine, b: Affine) -> float | None:
    """The factor by which the varying part of one merged expression is the other's, if there is one."""
    if not len(b.atom) or not np.array_equal(a.atom, b.atom):
        return None if len(a.atom) else 0.0
    factor = float(a.coef[0] / b.coef[0])
    return factor if np.allclose(a.coef, factor * b.coef, rtol=1e-12, atol=0.0) else None


def only_follower(lowered: Lowered) -> Follower:
    followers = lowered.task.followers
    if len(followers) != 1 or len(followers[0].player.objectives) != 1:
        raise Mismatch("there is not just one follower with one objective")
    return followers[0]


def rules_of(lowered: Lowered, owner: object, sites: Term) -> SiteRules:
    return site_rules(site_rows(lowered.graph, lowered.conditions_of(owner), sites), sites.size)


def all_sites(lowered: Lowered) -> Term:
    """The sites of all the chosen sets, as one run of atoms."""
    lower, slots = lowered.lowering, lowered.task.slots
    terms = sorted((lower.cells[s] for s in slots if s.kind == "choose" or s in lower.offers), key=lambda t: t.first)
    size = sum(term.size for term in terms)
    is_plain = all(
        slot.kind == "choose" or slot in lower.offers or (slot.kind == "place" and not slot.most) for slot in slots
    )
    if not is_plain or not size or not all(lowered.graph.is_binary(term.atoms).all() for term in terms):
        raise Mismatch("the model decides more than sets of sites")
    return Term(name=" + ".join(term.name for term in terms), first=terms[0].first, size=size)
