"""Each client's nearest facility."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locant.data import ragged
from locant.data.metrics import GreatCircle, Metric
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.data.space import Space
from locant.evaluator.geometry import Geometry
from locant.evaluator.spatial import once_each
from locant.evaluator.values import Bag, numbers_of
from locant.runtime.thresholds import threshold

_PAIRS_AT_ONCE = 8_000_000


class NearestFacility(NamedTuple):
    """-1 and infinity for a client that reaches none."""

    facility: Array
    distance: Array
    reached: Array
    """How many it reaches."""


def nearest(
    geometry: Geometry,
    clients: Array,
    bag: Bag,
    within: Array | None = None,
    radii: bool = False,
    ranges: Array | None = None,
    counts: Array | None = None,
) -> NearestFacility:
    """Among those `within` each client's limit, the `radii` of their decisions, and the `ranges` of the bag's items.

    An item is reached as many times as `counts` says.
    """
    within = within if ranges is None else np.full(len(clients), ranges.max(initial=0.0))
    found = NearestFacility(
        np.full(len(clients), -1), np.full(len(clients), np.inf), np.zeros(len(clients), dtype=np.int64)
    )
    if not (pairs := int(bag.sizes.sum())):
        return found
    at_once = threshold(_PAIRS_AT_ONCE, 50)
    if (
        pairs > at_once
        and within is None
        and not radii
        and counts is None
        and (quick := _by_tree(geometry, clients, bag))
    ):
        return quick
    for rows in np.array_split(np.arange(len(clients)), max(1, pairs // at_once)):
        reach = geometry.reach(clients[rows], bag[rows], None if within is None else within[rows], radii)
        reach = reach if ranges is None else reach.keeping(reach.distance <= ranges[reach.at])
        least = ragged.least(reach.distance, reach.ptr)
        first = ragged.first_marked(reach.distance == np.repeat(least, ragged.lengths(reach.ptr)), reach.ptr)
        found.facility[rows[least < np.inf]] = bag.items[reach.at[first[least < np.inf]]]
        found.distance[rows], reach = least, once_each(reach)
        found.reached[rows] = (
            ragged.lengths(reach.ptr)
            if counts is None
            else np.bincount(ragged.owners(reach.ptr), counts[reach.at], len(rows))
        )
    return found


def _by_tree(geometry: Geometry, clients: Array, bag: Bag) -> NearestFacility | None:
    from scipy.spatial import KDTree

    metric, space = geometry.metric, geometry.space
    has_own = geometry.roles.own_metrics(np.concatenate([clients, bag.items]))[1].any()
    if bag.lists > 1 or has_own or not isinstance(metric, LpNorm | GreatCircle):
        return None
    a, b = numbers_of(clients), numbers_of(bag.items)
    tree, points = KDTree(metric.embedding(space, b, 1.0)[0]), metric.embedding(space, a, 1.0)[0]
    at = tree.query(points, p=metric.p if isinstance(metric, LpNorm) else 2)[1]
    return NearestFacility(bag.items[at], metric.between(space, a, b[at]), np.full(len(a), len(b)))


def between(geometry: Geometry, clients: Array, facilities: Array) -> Array:
    """From each client to its own facility, in that facility's metric."""
    reach = geometry.reach(clients, Bag.of(np.arange(len(facilities) + 1), facilities))
    return ragged.least(reach.distance, reach.ptr)


class _Outward(Metric):
    def __init__(self, metric: Metric) -> None:
        self._metric, self.name = metric, metric.name

    def unit(self, space: Space) -> str | None:
        return self._metric.unit(space)

    def between(self, space: Space, a: Array, b: Array) -> Array:
        return self._metric.between(space, b, a)


def outward(geometry: Geometry) -> Geometry:
    """Measuring from the facilities, which differs on a directed network or a table."""
    return geometry if geometry.metric.reaches_everywhere else replace(geometry, metric=_Outward(geometry.metric))
