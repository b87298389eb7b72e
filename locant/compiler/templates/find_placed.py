"""Recognises, in a pooled lowering, the problems in continuous space that have routes of their own."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.templates.placed import LinkedCover, OrderedMedian
from locant.compiler.templates.reading import Mismatch, ratio
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.placed import Closest, Covers, Within
from locant.compiler.terms.ranked import Window
from locant.data.metrics import Metric
from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.evaluator.values import locate


def _only_placed(lowered: Lowered) -> Slot:
    slots = lowered.task.slots
    if len(slots) != 1 or not 0 < slots[0].fewest == slots[0].most or not lowered.cost.is_finite:
        raise Mismatch("the model does not place just one set with a given number of facilities")
    return slots[0]


def _only_norm(norms: set[Metric]) -> Norm:
    if len(norms) != 1 or not isinstance(norm := norms.pop(), Norm):
        raise Mismatch("the model does not measure in just one norm")
    return norm


def radii_of(lowered: Lowered, term: Covers) -> Array:
    """A row for each facility."""
    own = lowered.task.instance.roles.radii(term.slot.members) if term.own_radii else np.full(term.slot.most, np.inf)
    return np.minimum(own[:, None], term.limit)


def find_linked(lowered: Lowered) -> tuple[LinkedCover, float]:
    """The problem, and what to add to its cost to get the model's."""
    slot, draft, cost = _only_placed(lowered), lowered.draft, lowered.cost.finite
    norms, members, weight, radii = set(), [], [], []
    for term, at, local in draft.split(cost.atom):
        if not isinstance(term, Covers) or term.most > 1 or (cost.coef[at] > 0).any():
            raise Mismatch("the objective is not the weight of the clients covered")
        norms.add(term.norm)
        members.append(term.member[local])
        weight.append(-cost.coef[at])
        radii.append(radii_of(lowered, term)[:, local])
    links, reach = [np.zeros((0, 2), dtype=np.int64)], [np.zeros(0)]
    for condition in draft.conditions:
        excess = condition.excess
        is_forcing = (excess.sizes == 1).all() and (excess.coef == -excess.const).all() and (excess.coef < 0).all()
        unlike = Mismatch("a requirement is not a link between the placed facilities")
        if not is_forcing or condition.guard is not None:
            raise unlike
        for term, _, local in draft.split(excess.atom):
            if not isinstance(term, Within) or not np.isin(term.other[local], slot.axes[0]).all():
                raise unlike
            norms.add(term.norm)
            links.append(np.column_stack([locate(slot.axes[0], end[local]) for end in (term.other, term.placed)]))
            reach.append(term.radius[local])
    trees = [length for _, length in lowered.lowering.trees if length < np.inf]
    if not members or not (trees or len(links) > 1):
        raise Mismatch("no client is covered, or no facilities are linked")
    radius = np.hstack(radii)
    if not (np.isfinite(radius) & (radius >= 0)).all() or min(trees, default=0) < 0:
        raise Mismatch("a radius is unlimited or negative")
    points, weights = lowered.task.instance.space.coordinates(np.concatenate(members)), np.concatenate(weight)
    graph = np.concatenate(links), np.concatenate(reach), min(trees, default=None)
    return LinkedCover(_only_norm(norms), points, weights, radius, *graph, slot.region), float(
        cost.const[0] - weights.sum()
    )


def find_ordered(lowered: Lowered) -> tuple[OrderedMedian, float]:
    slot, draft, cost = _only_placed(lowered), lowered.draft, lowered.cost.finite
    if draft.conditions or lowered.lowering.trees:
        raise Mismatch("a requirement other than a region bears on the facilities")
    unlike = Mismatch(
        "the objective is not a sum of ranked distances to the nearest facility, with weights that never fall"
    )
    lists: list[Affine] = []
    tops: list[tuple[int, float]] = []
    is_linear = np.ones(len(cost.atom), dtype=bool)
    for term, at, local in draft.split(cost.atom):
        if isinstance(term, Greatest | Window):
            is_linear[at] = False
            if term.present.any() or (isinstance(term, Window) and (term.above[local].any() or (term.mass != 1).any())):
                raise unlike
            if isinstance(term, Window):
                lists.append(term.items)
                tops += zip((term.total - term.below[local]).astype(int).tolist(), cost.coef[at].tolist())
            else:
                lists += [term.items[np.arange(term.ptr[k], term.ptr[k + 1])] for k in local.tolist()]
                tops += [(1, coef) for coef in cost.coef[at].tolist()]
    linear = cost.keeping(is_linear)
    items = lists[0] if lists else Affine.of_atoms(linear.atom) * linear.coef
    if any(
        items.const.any() or not all(map(np.array_equal, vars(items).values(), vars(other).values())) for other in lists
    ):
        raise unlike
    base = ratio(linear, items.summed(np.array([0, len(items)])).merged())
    if base is None or base < 0 or not len(items.atom) or (items.sizes > 1).any() or (items.coef < 0).any():
        raise unlike
    # Items that are always 0 take the lowest ranks, and drop out.
    steps = np.zeros(len(items.atom))
    for count, coef in tops:
        steps[max(0, len(steps) - count)] += coef
    norms, member, cap = set(), np.zeros(len(steps), dtype=np.int64), np.zeros(len(steps))
    for term, at, local in draft.split(items.atom):
        if not isinstance(term, Closest) or (steps < 0).any():
            raise unlike
        norms.add(term.norm)
        member[at], cap[at] = term.member[local], term.cap[local]
    points = lowered.task.instance.space.coordinates(member)
    problem = OrderedMedian(_only_norm(norms), points, items.coef, cap, base + np.cumsum(steps), slot.most, slot.region)
    return problem, float(cost.const[0])
