"""Finds the sites and players of a lowered task, or says why it has not the shape that a family wants."""

from collections.abc import Iterable

import numpy as np

from locant.compiler.lowering.core import Lowering
from locant.compiler.lowering.task import Lowered
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Term
from locant.data.ragged import Array
from locant.evaluator.instance import Follower
from locant.evaluator.slots import Slot
from locant.lang.model import ChosenSet, PlacedSet


class Mismatch(Exception):
    """Why a model does not have the structure, in words that finish "it does not apply, since …"."""


def only_choice(lower: Lowering, slots: Iterable[Slot], who: str) -> tuple[Slot, Term]:
    slots = list(slots)
    if len(slots) != 1 or not isinstance(slots[0].decision, ChosenSet) or not slots[0].size:
        raise Mismatch(f"{who} does not decide just one set of sites")
    return slots[0], lower.cells[slots[0]]


def belongs(atoms: Array, term: Term) -> Array:
    return (atoms >= term.first) & (atoms < term.first + term.size)


def are_sites(literals: Array, term: Term) -> Array:
    return belongs(lit.atoms_of(literals), term) & ~lit.is_negated(literals)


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


def all_sites(lowered: Lowered) -> Term:
    """The sites of all the chosen sets, as one run of atoms."""
    lower, slots = lowered.lowering, lowered.task.slots
    terms = sorted(
        (lower.cells[s] for s in slots if isinstance(s.decision, ChosenSet) or s in lower.offers), key=lambda t: t.first
    )
    size = sum(term.size for term in terms)
    is_plain = all(
        isinstance(slot.decision, ChosenSet)
        or slot in lower.offers
        or (isinstance(slot.decision, PlacedSet) and not slot.most)
        for slot in slots
    )
    if not is_plain or not size or not all(lowered.graph.is_binary(term.atoms).all() for term in terms):
        raise Mismatch("the model decides more than sets of sites")
    return Term(name=" + ".join(term.name for term in terms), first=terms[0].first, size=size)
