"""How a plan serves one set of clients."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from locant.data import ragged
from locant.data.metrics import Metric, TableMetric
from locant.data.ragged import Array
from locant.evaluator.arithmetic import close, times
from locant.evaluator.core import Evaluator
from locant.evaluator.lists import without_repeats
from locant.evaluator.slots import Slot
from locant.evaluator.spatial import tolerance_of
from locant.evaluator.values import Bag, locate, numbers_of
from locant.lang.diagnostics import LocantError
from locant.lang.nodes import EXACT, PLACED, Kind, Node, Variable
from locant.results.scene.demands import ClientSet
from locant.results.scene.nearest import NearestFacility, between, nearest, outward
from locant.results.scene.scenarios import at_each

_NOISE = 1e-9
_USUAL_WEIGHTS = ("demand", "population", "weight")


class ServedPairs(NamedTuple):
    """A row for each client and facility that serves it, ordered by client."""

    client: Array
    """Its position among the clients."""
    facility: Array
    share: Array
    distance: Array
    is_rival: Array

    @staticmethod
    def of(found: NearestFacility, share: Array, is_rival: bool = False) -> "ServedPairs":
        at = np.flatnonzero((share > 0) & (found.facility >= 0))
        return ServedPairs(at, found.facility[at], share[at], found.distance[at], np.full(len(at), is_rival))

    def joined(self, other: "ServedPairs") -> "ServedPairs":
        order = np.argsort(np.concatenate([self.client, other.client]), kind="stable")
        return ServedPairs(*(np.concatenate(pair)[order] for pair in zip(self, other)))


class Service:
    """Each part is worked out when it is first read, so that a summary pays only for what it says."""

    def __init__(self, demand: ClientSet, evaluate: Evaluator, assignment: Slot | None) -> None:
        self.demand, self.assignment, self._evaluate = demand, assignment, evaluate
        rule, instance = demand.rule, evaluate.instance
        members = np.concatenate([evaluate(over).spread().items for over in demand.clients])
        self.clients: Array = members[np.sort(ragged.distinct(numbers_of(members))[0])]
        self.name = " + ".join(m.name for m, _ in instance.data.split(numbers_of(self.clients))) or "clients"
        self.facilities = self._bag(rule.facilities)
        self.rivals = None if rule.rivals is None else self._bag(rule.rivals)
        self._geometry = evaluate.geometry
        if demand.table and (rule.source is demand.table or (assignment and not self._is_measurable())):
            self._geometry = replace(self._geometry, metric=TableMetric(instance.data.tables[demand.table]))
        if rule.is_outward:
            self._geometry = outward(self._geometry)

    def _at_clients(self, node: Node, client: Variable) -> Any:
        return at_each(self._evaluate, node, client, self.clients)

    def _bag(self, node: Node) -> Bag:
        return without_repeats(self._at_clients(node, self.demand.rule.client), self._evaluate.instance.roles)

    def _is_measurable(self) -> bool:
        try:
            nearest(self._geometry, self.clients[:1], self.facilities[np.arange(len(self.clients))[:1]])
        except LocantError:
            return False
        return True

    @property
    def metric(self) -> Metric:
        return self._geometry.metric

    @cached_property
    def weight(self) -> Array | None:
        """What the model multiplies by. Where it counts all clients alike, a column of a usual name."""
        data, numbers = self._evaluate.instance.data, numbers_of(self.clients)
        with suppress(LocantError):
            if weight := self.demand.weight:
                return reduce(times, (self._at_clients(factor, weight.client) for factor in weight.factors))
            for members, which in data.split(numbers):
                name = next((name for name in _USUAL_WEIGHTS if members.find(name) is not None), None)
                if name and isinstance(which, slice):
                    return data.column(members, name, Kind.NUMBER, members.declaration.span)[numbers - members.first]
        return None

    @property
    def weights(self) -> Array:
        return np.ones(len(self.clients)) if self.weight is None else self.weight

    @cached_property
    def within(self) -> Array | None:
        """Each client's own radius, which takes the place of the facilities'."""
        cover = self.demand.cover
        if cover is None or cover.within is None or cover.site is not None:
            return None
        return np.asarray(self._at_clients(cover.within, cover.client))

    @cached_property
    def ranges(self) -> Array | None:
        """Each facility's radius, where a condition gives it and not its decision."""
        cover = self.demand.cover
        if cover is None or cover.within is None or cover.site is None:
            return None
        return np.asarray(at_each(self._evaluate, cover.within, cover.site, self.facilities.items))

    @cached_property
    def has_radius(self) -> bool:
        roles = self._geometry.roles
        return bool(self.demand.cover or np.isfinite(roles.radii(roles.separated(self.facilities)[0].items)).any())

    @cached_property
    def covering(self) -> NearestFacility:
        return self._covering(None)

    def times_covered(self, counts: Array | None) -> Array:
        """By the facilities, or by the units that stand at them."""
        return (self.covering if counts is None else self._covering(counts)).reached

    def _covering(self, counts: Array | None) -> NearestFacility:
        cover, within, ranges = self.demand.cover, self.within, self.ranges
        if cover is None or cover.within is None:
            return nearest(self._geometry, self.clients, self.facilities, radii=self.has_radius, counts=counts)
        # The geometry widens `within` by the tolerance, and a strict comparison must fall short by as much.
        slack = tolerance_of(cover.facilities).relative
        factor = 1 - 2 * slack * cover.is_strict
        within, ranges = (None if r is None else r * by for r, by in ((within, factor), (ranges, factor + slack)))
        return nearest(self._geometry, self.clients, self.facilities, within, ranges=ranges, counts=counts)

    @cached_property
    def allocation(self) -> ServedPairs:
        if self.assignment is not None:
            return self._assigned(self.assignment)
        if self.rivals is not None:
            return self._contested(self.rivals)
        is_limited = self.demand.rule.kind == "cover" or not self.has_radius
        found = self.covering if is_limited else nearest(self._geometry, self.clients, self.facilities)
        return ServedPairs.of(found, np.ones(len(self.clients)))

    def _assigned(self, slot: Slot) -> ServedPairs:
        shares = self._evaluate.plan[slot]
        used = np.flatnonzero(shares > _NOISE)
        clients, facilities = (axis[index[used]] for axis, index in zip(slot.axes, slot.indices()))
        client, facility = (
            locate(numbers_of(self.clients), clients),
            locate(numbers_of(self.facilities.items), facilities),
        )
        known = np.flatnonzero((client >= 0) & (facility >= 0))
        known = known[np.argsort(client[known], kind="stable")]
        client, facility = client[known], self.facilities.items[facility[known]]
        distance = np.full(len(client), np.nan)
        with suppress(LocantError):  # an assignment needs no distances
            distance = between(self._geometry, self.clients[client], facility)
        return ServedPairs(client, facility, shares[used[known]], distance, np.zeros(len(client), dtype=bool))

    def _contested(self, rivals: Bag) -> ServedPairs:
        ours, theirs = (nearest(self._geometry, self.clients, bag, radii=True) for bag in (self.facilities, rivals))
        is_placed = (numbers_of(np.append(self.facilities.items, rivals.items)) >= self._geometry.space.data.size).any()
        is_tie = close(ours.distance, theirs.distance, PLACED if is_placed else EXACT)
        share = np.where(is_tie, self.demand.rule.tie, ours.distance < theirs.distance)
        return ServedPairs.of(ours, share).joined(ServedPairs.of(theirs, 1 - share, is_rival=True))

    def shares(self, of_rivals: bool = False) -> Array:
        """How much of each client is served."""
        served = self.allocation
        return np.bincount(served.client, served.share * (served.is_rival == of_rivals), len(self.clients))

    @cached_property
    def listing(self) -> ServedPairs:
        """The allocation, and a row with no share for each client that it leaves out, at its nearest open facility."""
        left = np.flatnonzero(np.bincount(self.allocation.client, minlength=len(self.clients)) == 0)
        facility, distance = np.full(len(left), -1), np.full(len(left), np.nan)
        if self.assignment is None:
            facility, distance, _ = nearest(self._geometry, self.clients[left], self.facilities[left])
        nothing = np.zeros(len(left))
        return self.allocation.joined(ServedPairs(left, facility, nothing, distance, nothing > 0))

    @cached_property
    def status(self) -> Array:
        ours, theirs = self.shares() > 0, self.shares(of_rivals=True) > 0
        if self.rivals is not None:
            return np.select([ours & theirs, ours, theirs], ["shared", "captured", "lost"], "not covered")
        if self.assignment is None and self.has_radius:
            return np.where(self.covering.reached > 0, "covered", "not covered")
        return np.where(ours, "served", "not served")
