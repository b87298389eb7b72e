"""Recognises followers that each settle where a weighted sum of distances is least, and a leader who resents it."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch, are_sites, belongs, ratio
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Term
from locant.compiler.terms.placed import Distance
from locant.compiler.terms.product import Gated
from locant.compiler.terms.quantity import Quantity
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.evaluator.slots import Slot
from locant.lang.model import PlacedSet

_GATE_SHIFT = 32


@dataclass(frozen=True)
class Threat:
    """A follower that settles at the point z with the least exposure: the sum of weight * norm(z - point).

    The sum runs over the standing points, and the candidates that the leader opens. Weights are not negative, and
    coordinates have a row for each dimension.
    """

    norm: Norm
    candidates: Array
    weight: Array
    standing: Array
    standing_weight: Array
    region: Region | None = None
    importance: float = 1.0
    """Positive: what a unit of this exposure is worth to the leader."""


@dataclass(frozen=True)
class _Exposure:
    """One row, whose atoms are pairs: the literal that must hold, in the high bits, and the member measured from."""

    norm: Norm
    weights: Affine


def _exposures(lowered: Lowered, cost: Quantity) -> tuple[dict[Slot, _Exposure], Affine]:
    """The weighted distances to each placed facility, and the rest of the cost."""
    graph, finite = lowered.graph, cost.finite
    atom, gate, coef = finite.atom.copy(), lit.always(len(finite.atom)), finite.coef.copy()
    for term, at, local in graph.split(finite.atom):
        if isinstance(term, Gated) and (term.value.sizes[local] == 1).all():
            value = term.value[local]
            atom[at], gate[at], coef[at] = value.atom, term.literal[local], coef[at] * value.coef
    found: dict[Slot, _Exposure] = {}
    is_rest = np.ones(len(atom), dtype=bool)
    for term, at, local in graph.split(atom):
        for slot in lowered.lowering.positions if isinstance(term, Distance) else ():
            assert isinstance(term, Distance)
            if (is_own := np.isin(term.placed[local], slot.axes[0])).any():
                own, member = at[is_own], term.other[local[is_own]]
                before = found.get(slot, _Exposure(term.norm, Affine.constant(np.zeros(1))))
                if before.norm is not term.norm or lowered.lowering.has_open(member):
                    raise Mismatch(f"`{slot.name}` is measured in two norms, or from another placed facility")
                pairs = Affine(np.array([0, len(own)]), (gate[own] << _GATE_SHIFT) | member, coef[own], np.zeros(1))
                found[slot], is_rest[own] = _Exposure(term.norm, (before.weights + pairs).merged()), False
    if not cost.is_finite:
        raise Mismatch("an objective may be infinite")
    return found, finite.keeping(is_rest)


def _only_place(slots: tuple[Slot, ...], who: str) -> Slot:
    if len(slots) != 1 or not isinstance(slots[0].decision, PlacedSet) or not slots[0].fewest == slots[0].most == 1:
        raise Mismatch(f"{who} does not place just one facility")
    return slots[0]


def _threat(lowered: Lowered, slot: Slot, cost: Quantity, sites: Term | None) -> tuple[Threat, Affine]:
    exposures, rest = _exposures(lowered, cost)
    space, count = lowered.lowering.geometry.space, sites.size if sites else 0
    if len(rest.atom) and (sites is None or not belongs(rest.atom, sites).all()):
        raise Mismatch("the objective is not a weighted sum of distances")
    exposure = exposures.get(slot)
    weights = exposure.weights if exposure else Affine.constant(np.zeros(1))
    norm = exposure.norm if exposure else LpNorm(2.0, space.dimension)
    gate, member = weights.atom >> _GATE_SHIFT, weights.atom & ((1 << _GATE_SHIFT) - 1)
    stands = gate == lit.TRUE
    if (weights.coef < 0).any():
        raise Mismatch("the objective rewards distance from some point")
    site = lit.atoms_of(gate[~stands]) - (sites.first if sites else 0)
    if len(site) and (sites is None or not are_sites(gate[~stands], sites).all() or len(np.unique(site)) < len(site)):
        raise Mismatch("an open site does not add just one distance")
    points = space.coordinates(member)
    candidates = np.tile(points[:, :1] if len(member) else np.zeros((space.dimension, 1)), count)
    weight = np.zeros(count)
    candidates[:, site], weight[site] = points[:, ~stands], weights.coef[~stands]
    return Threat(norm, candidates, weight, points[:, stands], weights.coef[stands], slot.region), weights


def valued_threats(lowered: Lowered, sites: Term | None) -> tuple[list[Threat], Affine]:
    """The followers, if the leader cares for each only through its objective, and the rest of the leader's cost."""
    exposures, rest = _exposures(lowered, lowered.cost)
    threats = []
    for follower in lowered.task.followers:
        slot, costs = _only_place(follower.slots, "a follower"), lowered.follower_costs[follower]
        if len(costs) > 1 or lowered.conditions_of(follower):
            raise Mismatch("a follower has tie-breakers, or requirements other than a region")
        threat, weights = _threat(lowered, slot, costs[0], sites)
        factor = ratio(exposures[slot].weights, weights) if slot in exposures else 0.0
        if factor is None:
            raise Mismatch("the leader weighs the distances otherwise than the follower does")
        threats.append(Threat(**{**vars(threat), "importance": -factor}))
    if len(rest.atom) and (sites is None or not belongs(rest.atom, sites).all()):
        raise Mismatch("the leader's objective is not the followers' distances and a cost for each site")
    return threats, rest
