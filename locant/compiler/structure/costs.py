"""What clients pay for their nearest open site, read off the terms."""

from dataclasses import dataclass
from textwrap import shorten

import numpy as np

from locant.compiler.structure.reading import Mismatch, are_sites
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Term, TermGraph
from locant.compiler.terms.logic import Steps
from locant.compiler.terms.nearest import Nearest
from locant.data import ragged
from locant.data.ragged import Array

_BLURRING = 1e7


@dataclass(frozen=True)
class Preferences:
    """Client i pays for the first open site of `site[ptr[i]:ptr[i + 1]]`, or `fallback[i]` if none is open.

    Costs are finite, of either sign, and ascend within a list, which may be empty and names no site twice. The
    fallback is at least the last cost. An infinite one means that a listed site must open.
    """

    ptr: Array
    site: Array
    cost: Array
    fallback: Array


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


def refuse_blurred(values: Affine) -> None:
    """A search takes its levels as exact, which those left over from a big-M are not."""
    lost = np.zeros(len(values)) if values.minor is None else np.abs(values.minor)
    if ((lost > 0) & (np.abs(values.const) > _BLURRING * lost)).any():
        raise Mismatch("a very large number blurs the smaller ones that it is added to")
