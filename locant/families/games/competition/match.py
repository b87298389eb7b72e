"""Recognises two firms that compete for clients: by worst case, by regret, or each for its own share."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.costs import as_curves, without_repeats
from locant.compiler.structure.reading import Mismatch, are_sites, only_choice, only_follower, ratio
from locant.compiler.structure.rules import SiteRules, renumbered, rules_of
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Term, TermGraph
from locant.compiler.terms.logic import fingerprints
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.values import locate
from locant.families.games.barring import Answering, answering
from locant.families.games.competition.problem import Contest, Ranks, Share


@dataclass(frozen=True)
class _Gain:
    """`base` plus a share. A client that the firm keeps by default lists one more site, numbered after its own."""

    share: Share
    base: float
    has_default: bool


def find_contest(lowered: Lowered) -> tuple[Contest, float, Answering]:
    """The game, what to add to its cost to get the model's, and how to read its answers."""
    _, ours = only_choice(lowered.lowering, lowered.task.slots, "the leader")
    leader_rules = rules_of(lowered, None, ours)
    rival = answering(lowered, only_follower(lowered), leader_rules)
    contest, offset = _contest(lowered, leader_rules, rival.rules)
    if rival.is_barred and not (contest.goal == "worst_case" and _twins_rank_first(contest.ours, rival.twin)):
        raise Mismatch("the follower may not share a site with the leader, and that matters")
    return contest, offset, rival


def _twins_rank_first(share: Share, twin: Array) -> bool:
    own, rival = share.own, share.rival
    common = twin[rival.site] >= 0
    wanted = ((ragged.owners(rival.ptr) << 32) | twin[rival.site])[common]
    at = locate((ragged.owners(own.ptr) << 32) | own.site, wanted)
    return bool((at >= 0).all() and (own.rank[at] < rival.rank[common]).all())


def _contest(lowered: Lowered, leader_rules: SiteRules, follower_rules: SiteRules) -> tuple[Contest, float]:
    lower, graph, follower = lowered.lowering, lowered.graph, only_follower(lowered)
    _, ours = only_choice(lower, lowered.task.slots, "the leader")
    _, theirs = only_choice(lower, follower.slots, "the follower")
    if not lowered.cost.is_finite or not lowered.follower_costs[follower][0].is_finite:
        raise Mismatch("an objective may be infinite")
    cost, their_cost = lowered.cost.finite, lowered.follower_costs[follower][0].finite
    is_opposed = (ratio(their_cost, cost) or 0.0) < 0
    if lower.rivals:
        if len(lower.rivals) > 1 or not is_opposed:
            raise Mismatch("`best` is used for more than the leader's regret, which the follower maximises")
        gain, offset = _regret(lowered, ours, theirs, leader_rules)
        return Contest("regret", _with_default(leader_rules, gain), follower_rules, gain.share), offset
    gain = _gain(graph, -cost, ours, theirs)
    leader_rules = _with_default(leader_rules, gain)
    if is_opposed or _are_alike(gain.share, _gain(graph, their_cost, ours, theirs).share, up_to_a_factor=True):
        return Contest("worst_case", leader_rules, follower_rules, gain.share), -gain.base
    other = _gain(graph, -their_cost, theirs, ours)
    return Contest(
        "stackelberg", leader_rules, _with_default(follower_rules, other), gain.share, other.share
    ), -gain.base


def _regret(lowered: Lowered, ours: Term, theirs: Term, rules: SiteRules) -> tuple[_Gain, float]:
    rival, cost = lowered.lowering.rivals[0], lowered.cost.finite
    _, ideal = only_choice(
        rival, [slot for slot in rival.open_slots if not slot.decision.player.is_follower], "the leader"
    )
    is_ideal = (cost.atom >= ideal.first) & (cost.atom < rival.end)
    gain = _gain(lowered.graph, -cost.keeping(~is_ideal), ours, theirs)
    best = _gain(lowered.graph, cost.keeping(is_ideal).with_constant(0.0), ideal, theirs)
    if not _are_alike(gain.share, best.share) or not _are_equal(rules, rules_of(lowered, rival, ideal)):
        raise Mismatch("`best` is not the leader's own share under its own requirements")
    return gain, best.base - gain.base


def _are_equal(a: SiteRules, b: SiteRules) -> bool:
    pairs: list[tuple[Any, Any]] = [
        (a.required, b.required),
        (a.allowed, b.allowed),
        ((a.fewest, a.most), (b.fewest, b.most)),
    ]
    pairs += [(getattr(a.rows, field.name), getattr(b.rows, field.name)) for field in fields(a.rows)]
    return all(np.array_equal(u, v) for u, v in pairs)


def _with_default(rules: SiteRules, gain: _Gain) -> SiteRules:
    count = len(rules.allowed)
    return renumbered(rules, np.arange(count), count + 1, np.array([count])) if gain.has_default else rules


def _gain(graph: TermGraph, value: Affine, own: Term, rival: Term) -> _Gain:
    curve: Curve = without_repeats(as_curves(graph, value.atom, value.coef))
    low, high = curve.extremes()
    is_own = are_sites(curve.literal, own) & (curve.level == curve.spread(high))
    is_rival = are_sites(curve.literal, rival) & (curve.level == curve.spread(low))
    by_default = curve.fallback == high
    if not len(curve) or not (is_own | is_rival).all() or not (by_default | (curve.fallback == low)).all():
        raise Mismatch("an objective is not a sum over the clients that a firm captures")
    site = lit.atoms_of(curve.literal) - np.where(is_own, own.first, rival.first)
    ends = curve.ptr[1:][by_default]
    site, is_own = np.insert(site, ends, own.size), np.insert(is_own, ends, True)
    ptr = ragged.pointers(curve.sizes + by_default)
    turns = np.append(False, is_own[1:] != is_own[:-1])
    turns[ptr[:-1]] = ~is_own[ptr[:-1]]
    rank = ragged.running_total(turns.astype(np.int64), ptr)
    sides = (Ranks(ragged.filtered(ptr, side), site[side], rank[side]) for side in (is_own, ~is_own))
    return _Gain(Share(high - low, *sides), float(value.const[0] + low.sum()), bool(by_default.any()))


def _weights_by_kind(share: Share) -> tuple[Array, Array]:
    own, rival = (fingerprints(side.ptr, (side.rank << 32) | side.site) for side in (share.own, share.rival))
    kinds, number = np.unique(own + rival, return_inverse=True)
    return kinds, np.bincount(number, share.weight)


def _are_alike(a: Share, b: Share, up_to_a_factor: bool = False) -> bool:
    (kinds, ours), (their_kinds, theirs) = _weights_by_kind(a), _weights_by_kind(b)
    factor = ours.sum() / theirs.sum() if up_to_a_factor else 1.0
    return np.array_equal(kinds, their_kinds) and np.allclose(ours, factor * theirs, rtol=1e-12, atol=0.0)
