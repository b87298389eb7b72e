"""The scene, and its view under each scenario."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan
from locant.evaluator.values import numbers_of
from locant.lang.diagnostics import LocantError, UsageError, suggest
from locant.lang.model import ChosenSet
from locant.lang.nodes import Node, Variable
from locant.results.scene.demands import find_demands
from locant.results.scene.facilities import Facilities
from locant.results.scene.limits import capacities, links
from locant.results.scene.mentions import ModelReader
from locant.results.scene.scenarios import Scenario, find_scenarios
from locant.results.scene.service import ServedPairs, Service


class Scene:
    """With no plan, it has one view with nothing in it."""

    def __init__(self, instance: Instance, plan: Plan | None) -> None:
        self.instance, self.plan = instance, plan or {}
        self.reading = ModelReader(instance.model)
        self.mentions = [] if plan is None else list(self.reading.mentions())
        self.demands = [] if plan is None else find_demands(instance.model, self.reading, self.mentions)
        scenarios = [Scenario()] if plan is None else find_scenarios(instance, self.reading, self.demands)
        self.views = [View(self, scenario) for scenario in scenarios]

    def view(self, scenario: object) -> "View":
        labelled = {view.scenario.label: view for view in self.views if view.scenario.label}
        if str(scenario) not in labelled:
            raise UsageError(f"there is no scenario `{scenario}`", help=suggest(str(scenario), labelled, "scenarios"))
        return labelled[str(scenario)]

    @cached_property
    def candidates(self) -> Array:
        slots, holdings = self.instance.slots, self.reading.holdings.of
        pools = [slot.axes[0] for slot in slots if isinstance(slot.decision, ChosenSet)]
        pools += [slot.axes[holdings[slot.decision].axis] for slot in slots if slot.decision in holdings]
        numbers = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *pools]))
        return numbers[numbers < self.instance.data.size]


class Loads(NamedTuple):
    """For each facility. NaN where the model has no such thing."""

    clients: Array
    load: Array
    capacity: Array

    @property
    def use(self) -> Array:
        return self.load / np.where(self.capacity > 0, self.capacity, np.nan)


class View:
    def __init__(self, scene: Scene, scenario: Scenario) -> None:
        self.scene, self.scenario = scene, scenario

    @cached_property
    def _evaluate(self) -> Evaluator:
        plan = self.scene.reading.holdings.without_noise(self.scene.plan)
        return Evaluator(self.scene.instance, plan, self.scenario.bindings)

    @cached_property
    def services(self) -> list[Service]:
        found = []
        for demand in self.scene.demands:
            slot = next((slot for slot in self.scenario.slots if slot.decision is demand.assignment), None)
            if demand.scenario_variables <= self.scenario.bindings.keys() and (slot or not demand.assignment):
                # A condition in the model may guard an expression that has no value for every client.
                with suppress(LocantError):
                    service = Service(demand, self._evaluate, slot)
                    _ = service.allocation
                    found += [service] if len(service.clients) else []
        return found

    def _sides(self) -> Iterator[tuple[Node, Array]]:
        for service in self.services:
            rule = service.demand.rule
            yield rule.facilities, service.facilities.items
            if rule.rivals is not None and service.rivals is not None:
                yield rule.rivals, service.rivals.items
        scene = self.scene
        fixed = [m for m in scene.mentions if m.kind != "table" and not m.facilities.free and self._is_served(m.client)]
        for node in dict.fromkeys(mention.facilities for mention in fixed):
            members = self._evaluate(node).spread().items
            is_few = all(len(members) < len(service.clients) for service in self.services)
            if is_few and not np.isin(numbers_of(members), scene.candidates).any():
                yield node, members

    def _is_served(self, client: Variable) -> bool:
        domain = self.scene.reading.domains[client]
        return not domain.decisions and any(domain in service.demand.clients for service in self.services)

    @cached_property
    def facilities(self) -> Facilities:
        return Facilities(self._evaluate, self.scenario.slots, list(self._sides()), self.scene.reading.holdings)

    def rows(self, service: Service, allocation: ServedPairs) -> Array:
        """Where each of its facilities stands among the view's, or -1."""
        rule, rows = service.demand.rule, np.full(len(allocation.client), -1)
        for side, is_rival in ((rule.facilities, False), (rule.rivals, True)):
            mine = (allocation.is_rival == is_rival) & (allocation.facility >= 0)
            rows[mine] = self.facilities.rows(side, allocation.facility[mine])
        return rows

    def counts(self, service: Service) -> Array | None:
        """How many units stand at each of its facilities. None unless one has several."""
        rows = self.facilities.rows(service.demand.rule.facilities, service.facilities.items)
        counts = np.nan_to_num(np.append(self.facilities.counts, 1.0)[rows], nan=1.0)
        return counts if (counts > 1).any() else None

    @cached_property
    def loads(self) -> Loads:
        facilities, count = self.facilities, len(self.facilities)
        clients, load, capacity = np.zeros(count), np.zeros(count), np.full(count, np.nan)
        serves = np.zeros(count, dtype=bool)
        for service in self.services:
            rule, served = service.demand.rule, service.allocation
            rows = self.rows(service, served)
            clients += np.bincount(rows, minlength=count)
            load += np.bincount(rows, served.share * service.weights[served.client], count)
            for side, bag in ((rule.facilities, service.facilities), (rule.rivals, service.rivals)):
                serves[facilities.rows(side, bag.items) if bag else []] = True
        clients[~serves] = load[~serves] = np.nan
        for stated in capacities(self._evaluate, self.scene.reading) if self.scene.plan else ():
            rows = facilities.rows(stated.side, stated.facility)
            at = np.flatnonzero((rows >= 0) & np.isfinite(stated.limit))
            at = at[np.isnan(capacity[rows[at]])]
            # Of a facility's several rows in one requirement, the tightest is written last.
            at = at[np.argsort(stated.load[at] - stated.limit[at], kind="stable")]
            load[rows[at]], capacity[rows[at]] = stated.load[at], stated.limit[at]
        return Loads(clients, load, capacity)

    @cached_property
    def radii(self) -> Array:
        """How far each facility covers. Infinite with no limit, or with one that differs by client."""
        roles, members = self.scene.instance.roles, self.facilities.members
        radii = roles.radii(members)
        for service in self.services:
            rows = self.facilities.rows(service.demand.rule.facilities, service.facilities.items)
            if (within := service.within) is not None:
                radii[rows] = within[0] if (within == within[0]).all() else np.inf
            elif service.ranges is not None:
                radii[rows] = service.ranges
        return radii

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """Pairs of rows among the facilities, and their lengths."""
        if not self.scene.plan:
            return np.zeros((0, 2), dtype=np.int64), np.zeros(0)
        pairs, lengths = links(self._evaluate, self.scene.reading)
        rows = self.facilities.rows(None, pairs.ravel()).reshape(-1, 2)
        known = (rows >= 0).all(axis=1)
        return rows[known], lengths[known]
