"""Recognises a defender and an attacker of the sites that serve the clients."""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.costs import Preferences, as_curves, without_repeats
from locant.compiler.structure.reading import Mismatch, are_sites, only_choice, only_follower, ratio
from locant.compiler.structure.rules import renumbered, rules_of
from locant.compiler.terms import literals as lit
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.logic import Steps, alternatives
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.values import locate
from locant.families.games.barring import Answering, answering
from locant.families.games.interdiction.problem import Interdiction

_UNLIKE = "the clients are not served by the sites that are fortified or not hit"


@dataclass(frozen=True)
class FoundInterdiction:
    """The leader's sites come first. The model's cost is the problem's plus `offset`."""

    problem: Interdiction
    targets: Array
    """Where the follower's sites stand among the problem's."""
    offset: float
    answering: Answering

    def answer(self, opened: Array, hit: Array) -> Array:
        return self.answering.answer(opened, hit[self.targets])


def find_interdiction(lowered: Lowered) -> FoundInterdiction:
    lower, graph, follower = lowered.lowering, lowered.graph, only_follower(lowered)
    our_slot, ours = only_choice(lower, lowered.task.slots, "the leader")
    their_slot, theirs = only_choice(lower, follower.slots, "the follower")
    cost, their_cost = lowered.cost, lowered.follower_costs[follower][0]
    lost = alternatives(graph, cost.up)
    same_infinities = np.array_equal(lost, alternatives(graph, their_cost.down))
    if (ratio(their_cost.finite, cost.finite) or 0.0) >= 0 or not same_infinities:
        raise Mismatch("the follower does not maximise just what the leader minimises")
    if cost.down[0] != lit.FALSE or their_cost.up[0] != lit.FALSE or lit.is_negated(lost).any() or not lost.all():
        raise Mismatch(_UNLIKE)
    cut_off = as_curves(graph, lit.atoms_of(lost), np.ones(len(lost)))
    cut_off = _survivors(cut_off, theirs.first, theirs.size)
    cut_off = replace(cut_off, level=np.zeros(len(cut_off.level)), fallback=np.full(len(lost), np.inf))
    travel = _survivors(as_curves(graph, cost.finite.atom, cost.finite.coef), theirs.first, theirs.size)
    curve = without_repeats(_opened_up(graph, Curve.chain([travel, cut_off])))

    members = np.append(our_slot.axes[0], np.setdiff1d(their_slot.axes[0], our_slot.axes[0]))
    targets = locate(members, their_slot.axes[0])
    is_spared, is_fortified = are_sites(lit.negated(curve.literal), theirs), are_sites(curve.literal, ours)
    if not (is_spared | is_fortified).all() or not curve.ascends().all():
        raise Mismatch(_UNLIKE)
    site = targets[lit.atoms_of(curve.literal[is_spared]) - theirs.first]
    row = ragged.owners(curve.ptr)
    spared = np.column_stack([row[is_spared], site, curve.level[is_spared]])[site < ours.size]
    fortified = np.column_stack([row, lit.atoms_of(curve.literal) - ours.first, curve.level])[is_fortified]
    our_rules = rules_of(lowered, None, ours)
    attacker = answering(lowered, follower, our_rules)
    are_paired = np.array_equal(np.unique(spared, axis=0), np.unique(fortified, axis=0))
    if not are_paired and not (attacker.is_barred and not len(fortified)):
        raise Mismatch(_UNLIKE)
    clients = Preferences(ragged.filtered(curve.ptr, is_spared), site, curve.level[is_spared], curve.fallback)
    none = np.zeros(0, dtype=np.int64)
    defence = renumbered(our_rules, np.arange(ours.size), len(members), none)
    problem = Interdiction(defence, renumbered(attacker.rules, targets, len(members), none), clients)
    return FoundInterdiction(problem, targets, float(cost.finite.const[0]), attacker)


def _survivors(curve: Curve, first: int, count: int) -> Curve:
    """A list of one attacked site is turned round, so that its option is "not hit"."""
    at = curve.ptr[:-1][curve.sizes == 1]
    atoms = lit.atoms_of(curve.literal[at])
    at = at[(atoms >= first) & (atoms < first + count) & ~lit.is_negated(curve.literal[at])]
    rows = ragged.owners(curve.ptr)[at]
    literal, level, fallback = curve.literal.copy(), curve.level.copy(), curve.fallback.copy()
    literal[at], level[at], fallback[rows] = lit.negated(literal[at]), fallback[rows], level[at]
    return Curve(curve.ptr, literal, level, fallback)


def _opened_up(graph: TermGraph, curve: Curve) -> Curve:
    """With each option "a or b" as the options a and b at its level."""
    origin, literals = [], []
    is_plain = np.ones(len(curve.literal), dtype=bool)
    for term, at, local in graph.split(lit.atoms_of(curve.literal)):
        if isinstance(term, Steps):
            is_or = lit.is_negated(curve.literal[at])
            ptr, inner = term.lists(local[is_or])
            is_plain[at[is_or]] = False
            origin.append(at[is_or][ragged.owners(ptr)])
            literals.append(inner)
    where = np.concatenate([np.flatnonzero(is_plain), *origin])
    order = np.argsort(where, kind="stable")
    literal = np.concatenate([curve.literal[is_plain], *literals])[order]
    return Curve(np.searchsorted(where[order], curve.ptr), literal, curve.level[where[order]], curve.fallback)
