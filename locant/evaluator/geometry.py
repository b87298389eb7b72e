"""Which facilities each client can reach, and how far they are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from locant.data import ragged
from locant.data.metrics import BYTES_A_PAIR, PAIRS, Metric
from locant.data.ragged import Array
from locant.data.sizes import check_size
from locant.data.space import Space
from locant.evaluator.roles import Roles
from locant.evaluator.values import Bag, numbers_of
from locant.lang.diagnostics import ModelError
from locant.lang.nodes import EXACT, PLACED
from locant.runtime.thresholds import threshold

_LISTS_WORTH_A_MATRIX = 4
_BYTES_TO_MEASURE_A_PAIR = 70


class Reach(NamedTuple):
    """For each client, positions among the bag's items and their distances. A member comes once for each role."""

    ptr: Array
    at: Array
    distance: Array

    def keeping(self, keep: Array) -> "Reach":
        return self if keep.all() else Reach(ragged.filtered(self.ptr, keep), self.at[keep], self.distance[keep])


@dataclass(frozen=True)
class Geometry:
    space: Space
    roles: Roles
    metric: Metric

    def reach(
        self,
        clients: Array,
        bag: Bag,
        within: Array | None = None,
        own_radii: bool = False,
        measure: bool = True,
        bytes_each: int = BYTES_A_PAIR,
    ) -> Reach:
        """The members within each client's limit and, with `own_radii`, within their own radius.

        Without `measure` the distances may be left at zero, so that unlimited coverage needs no coordinates.
        `bytes_each` is the memory that the caller goes on to need for a pair that is found.
        """
        given = len(bag.items)
        bag, origin = self.roles.separated(bag)
        limit = np.full(len(clients), np.inf) if within is None else within
        radius = self.roles.radii(bag.items) if own_radii else np.full(len(bag.items), np.inf)
        metrics, theirs = self.roles.own_metrics(bag.items)
        ours = self.roles.own_metrics(clients)[1]
        known = [metric or self.metric for metric in metrics]
        clients, sites = numbers_of(clients), numbers_of(bag.items)
        unlimited = np.isposinf(limit).all() and np.isinf(radius).all()
        if not measure and unlimited and all(metric.reaches_everywhere for metric in known):
            check_size(bag.sizes.sum(), bytes_each, PAIRS)
            ptr, at = bag.positions()
            return Reach(ptr, origin[at], np.zeros(len(at)))
        has_few_lists = bag.lists <= threshold(_LISTS_WORTH_A_MATRIX, 1)
        if has_few_lists and not ours.any() and (sites < self.space.data.size).all():
            found = self._by_matrix(clients, bag, known, theirs, limit, radius, bytes_each)
        else:
            found = self._by_pair(clients, bag, known, ours, theirs)
        if not unlimited:
            row = ragged.owners(found.ptr)
            allowed = np.minimum(limit[row], radius[found.at])
            is_placed = np.maximum(clients[row], sites[found.at]) >= self.space.data.size
            found = found.keeping(
                found.distance <= _widened(allowed, np.where(is_placed, PLACED.relative, EXACT.relative))
            )
        return found if len(origin) == given else found._replace(at=origin[found.at])

    def radii_holding(self, clients: Array, members: Array, count: int) -> Array:
        """For each client, a radius that holds roughly this many of the members, in the first one's metric."""
        metrics, theirs = self.roles.own_metrics(members[:1])
        return (metrics[theirs[0]] or self.metric).radii_holding(self.space, clients, numbers_of(members), count)

    def _by_matrix(
        self,
        clients: Array,
        bag: Bag,
        metrics: list[Metric],
        choice: Array,
        limit: Array,
        radius: Array,
        bytes_each: int,
    ) -> Reach:
        parts = []
        for group in range(bag.lists):
            rows, members = np.flatnonzero(bag.group == group), np.arange(bag.ptr[group], bag.ptr[group + 1])
            for kind, metric in enumerate(metrics):
                if len(rows) and len(at := members[choice[members] == kind]):
                    self._refuse_placed(metric, clients[rows])
                    widest = _widened(np.minimum(limit[rows], radius[at].max()), PLACED.relative)
                    sites = numbers_of(bag.items[at])
                    # Where radii differ, many of the pairs within the widest are dropped at once.
                    each = bytes_each if radius[at].min() == radius[at].max() else BYTES_A_PAIR
                    ptr, column, distance = metric.within(self.space, clients[rows], sites, widest, each)
                    parts.append((rows, ptr, column if len(at) == len(choice) else at[column], distance))
        if len(parts) == 1 and len(parts[0][0]) == len(clients):
            return Reach(*parts[0][1:])
        whole = np.zeros(0, dtype=np.int64)
        row = np.concatenate([whole, *(np.repeat(rows, ragged.lengths(ptr)) for rows, ptr, _, _ in parts)])
        order = np.argsort(row, kind="stable")
        at, distance = (
            np.concatenate([empty, *(part[k] for part in parts)]) for k, empty in ((2, whole), (3, np.zeros(0)))
        )
        return Reach(ragged.grouped(row, len(clients)), at[order], distance[order])

    def _by_pair(self, clients: Array, bag: Bag, metrics: list[Metric], ours: Array, theirs: Array) -> Reach:
        check_size(bag.sizes.sum(), _BYTES_TO_MEASURE_A_PAIR, PAIRS)
        ptr, at = bag.positions()
        row = ragged.owners(ptr)
        choice = np.where(theirs[at] > 0, theirs[at], ours[row])
        distance = np.empty(len(at))
        for kind, metric in enumerate(metrics):
            if len(pairs := np.flatnonzero(choice == kind)):
                a, b = clients[row[pairs]], numbers_of(bag.items[at[pairs]])
                self._refuse_placed(metric, np.maximum(a, b))
                distance[pairs] = metric.between(self.space, a, b)
        return Reach(ptr, at, distance).keeping(distance < np.inf)

    def _refuse_placed(self, metric: Metric, members: Array) -> None:
        if not metric.reaches_everywhere and (members >= self.space.data.size).any():
            message = f"`{metric.name}` has no distances to a placed facility"
            raise ModelError(message, help="use `choose`, or give the facility a norm: `with distance = euclidean`")


def _widened(radius: Array, relative: Array | float) -> Array:
    return radius * (1 + relative * np.sign(radius))
