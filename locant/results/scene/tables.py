"""The scene as named columns, with no need of pandas. NaN and None are empty cells."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.evaluator.instance import Instance
from locant.lang.model import NumberVar, PlacedSet
from locant.results.names import names
from locant.results.scene.locations import Locations
from locant.results.scene.service import Service
from locant.results.scene.view import Scene, View

Table = dict[str, Array]
_CLIENT_COLUMNS = ("id", "weight", "facility", "distance", "covered", "status")


def texts(items: Iterable[str | None]) -> Array:
    return np.array([item or None for item in items], dtype=object)


def length(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def is_empty(column: Array) -> Array:
    if column.dtype.kind == "f":
        return ~np.isfinite(column)
    return column == np.array(None) if column.dtype == object else np.zeros(len(column), dtype=bool)


def cells(column: Array) -> list[Any]:
    """Python's own values, with None for an empty cell and whole numbers as such."""
    result = column.astype(object)
    if column.dtype.kind == "f":
        whole = (np.abs(column) < 1e15) & (column == np.round(column))
        result[whole] = column[whole].astype(np.int64)
        result[is_empty(column)] = None
    return list(result.tolist())


def stacked(tables: Sequence[Table]) -> Table:
    """One under another, with the columns of them all."""
    result = {}
    for title in dict.fromkeys(title for table in tables for title in table):
        is_number = all(table[title].dtype.kind in "fi" for table in tables if title in table)
        blank: Any = np.nan if is_number else None
        result[title] = np.concatenate([t[title] if title in t else np.full(length(t), blank) for t in tables])
    return result


def _identity(instance: Instance, members: Array, locations: Locations) -> Table:
    table = {"id": texts(instance.labels(members))}
    if any(called := names(instance, members)):
        table["name"] = texts(called)
    return table | dict(zip(locations.axis_names, locations.of(members).T))


def _in_scenario(view: View, table: Table) -> Table:
    label = view.scenario.label
    return {"scenario": np.full(length(table), label, dtype=object)} | table if label else table


def facility_table(view: View, locations: Locations) -> Table:
    instance, facilities, loads = view.scene.instance, view.facilities, view.loads
    groups, group = facilities.groups, facilities.group
    table = {"decision": texts(g.name if g.slot else None for g in groups)[group]}
    if instance.followers:
        table["player"] = texts(g.player.name if g.player else None for g in groups)[group]
    table |= _identity(instance, facilities.members, locations) | {"status": texts(g.status for g in groups)[group]}
    held = {"count": facilities.counts, "size": facilities.sizes, "format": texts(facilities.formats)}
    table |= {title: column for title, column in held.items() if not is_empty(column).all()}
    if np.isfinite(view.radii).any():
        table["radius"] = np.where(np.isfinite(view.radii), view.radii, np.nan)
    table |= {"clients": loads.clients, "load": loads.load, "capacity": loads.capacity, "use": loads.use}
    return _in_scenario(view, table)


def client_table(view: View, locations: Locations) -> Table:
    facilities = facility_table(view, locations)
    tables = [_clients(view, service, locations, facilities) for service in view.services]
    return _in_scenario(view, stacked(tables) if tables else {title: texts([]) for title in _CLIENT_COLUMNS})


def _clients(view: View, service: Service, locations: Locations, facilities: Table) -> Table:
    listing, rows = service.listing, view.rows(service, service.listing)
    client, table = listing.client, {}

    def of_facility(title: str) -> Array:
        return np.append(facilities[title], np.array([None]))[rows]

    if len(view.services) > 1:
        table["set"] = np.full(len(client), service.name, dtype=object)
    if service.assignment is not None:
        table["decision"] = np.full(len(client), service.assignment.name, dtype=object)
    table |= _identity(view.scene.instance, service.clients[client], locations)
    table |= {"weight": service.weights[client], "facility": of_facility("id")}
    if "name" in facilities:
        table["facility_name"] = of_facility("name")
    if len(view.facilities.groups) > 1:
        table["facility_of"] = of_facility("decision")
    if "player" in facilities:
        table["player"] = of_facility("player")
    if service.assignment is not None or (listing.share % 1).any():
        table["share"] = listing.share
    table["distance"] = np.where(np.isfinite(listing.distance), listing.distance, np.nan)
    is_by_radius = service.has_radius and service.rivals is None
    table["covered"] = service.covering.reached[client] > 0 if is_by_radius else listing.share > 0
    counts = view.counts(service) if is_by_radius else None
    if service.demand.times or counts is not None:
        table["times_covered"] = service.times_covered(counts)[client]
    return table | {"status": service.status[client].astype(object)}


def link_table(view: View, locations: Locations) -> Table:
    (rows, lengths), facilities = view.links, facility_table(view, locations)
    ids, decision = facilities["id"][rows], facilities["decision"][rows[:, 0]]
    return _in_scenario(view, {"decision": decision, "id": ids[:, 0], "id2": ids[:, 1], "distance": lengths})


def value_table(scene: Scene) -> Table:
    """Every `var`, and the other decisions that neither the facilities nor the clients show."""
    instance, tables = scene.instance, [{"decision": texts([]), "id": texts([])}]
    shown = {group.slot for view in scene.views for group in view.facilities.groups}
    shown |= {service.assignment for view in scene.views for service in view.services}
    for slot in instance.slots if scene.plan else ():
        if slot in shown and not isinstance(slot.decision, NumberVar):
            continue
        value = scene.plan[slot]
        if isinstance(slot.decision, PlacedSet):
            point, axis = np.indices(value.shape).reshape(2, -1)
            keys, value = [texts(map(str, point + 1)), texts(instance.space.axis_names)[axis]], value.ravel()
        else:
            at = np.arange(slot.size) if isinstance(slot.decision, NumberVar) else np.flatnonzero(value)
            keys, value = (
                [texts(instance.labels(a[index[at]])) for a, index in zip(slot.axes, slot.indices())],
                value[at],
            )
        ids = {f"id{k + 1}" if k else "id": key for k, key in enumerate(keys)}
        tables.append({"decision": np.full(len(value), slot.name, dtype=object), **ids, "value": value + 0.0})
    table = stacked(tables)
    values = table.pop("value", np.zeros(0))
    return table | {"value": values}


_BY_VIEW = {"facilities": facility_table, "clients": client_table, "links": link_table}
KINDS = {"facilities": "facility", "clients": "client", "links": "link", "values": "value"}
"""Each table, and what one of its rows is."""


def whole_table(scene: Scene, name: str) -> Table:
    """Over all scenarios."""
    if name == "values":
        return value_table(scene)
    locations = Locations(scene.instance, scene.plan)
    return stacked([_BY_VIEW[name](view, locations) for view in scene.views])


def with_kind(kind: str, table: Table) -> Table:
    return {"kind": np.full(length(table), kind, dtype=object)} | table
