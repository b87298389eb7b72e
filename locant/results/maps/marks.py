"""What a map shows, bottom to top. Pictures and the report draw the same marks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from locant.data.ragged import Array
from locant.evaluator.values import numbers_of
from locant.results.maps.areas import coverage, outline
from locant.results.maps.projection import MapProjection
from locant.results.scene.service import Service
from locant.results.scene.view import View

PALETTE = (
    *("#2563eb", "#0d9488", "#7c3aed", "#65a30d", "#0891b2"),
    *("#ea580c", "#db2777", "#ca8a04", "#92400e", "#be123c"),
    *("#475569", "#94a3b8", "#dc2626", "#1e293b"),
)
_LEADERS, _FOLLOWERS, _IN_TURN = np.arange(5), np.arange(5, 10), np.array([0, 5, 1, 6, 2, 7, 3, 9, 4, 8])
_SLATE, _GREY, _RED, _INK = range(10, 14)
_SYMBOLS = ("square", "triangle", "diamond")


@dataclass
class Mark:
    label: str
    shape: Literal["area", "outline", "line", "link", "dot", "ring", "square", "triangle", "diamond", "cross"]
    points: Any
    """A row for each point, a pair of rows for each line, or a list of rings."""
    colour: Array | int
    """Positions in the palette."""
    size: Array | float = 1.0
    """A radius or a width, in pixels."""
    owner: str = ""
    """The player, in a game."""
    source: Literal["", "facilities", "clients", "members"] = ""
    rows: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Each point's row in that table, or its member number."""

    @property
    def colours(self) -> Array:
        return np.broadcast_to(self.colour, len(self.points))

    @property
    def sizes(self) -> Array:
        return np.broadcast_to(self.size, len(self.points))

    def located(self) -> "Mark":
        """Without whatever has no position."""
        if isinstance(self.points, list) or not len(self.points):
            return self
        at = np.flatnonzero(np.isfinite(self.points).reshape(len(self.points), -1).all(axis=1))
        rows = self.rows[at] if self.source else self.rows
        return Mark(
            self.label, self.shape, self.points[at], self.colours[at], self.sizes[at], self.owner, self.source, rows
        )


def facility_colours(view: View) -> Array:
    """By decision, cool for the leader and warm for a follower. Facilities that only divide clients have one each."""
    groups = view.facilities.groups
    if len(groups) == 1 and any(s.rivals is None and (s.assignment or not s.has_radius) for s in view.services):
        return _IN_TURN[np.arange(len(view.facilities)) % len(_IN_TURN)]
    colours = np.full(len(groups), _SLATE)
    for palette, is_follower in ((_LEADERS, False), (_FOLLOWERS, True)):
        at = [k for k, group in enumerate(groups) if group.player and group.player.is_follower == is_follower]
        colours[at] = palette[np.arange(len(at)) % len(palette)]
    return colours[view.facilities.group]


class _Drawing:
    def __init__(self, view: View, projection: MapProjection) -> None:
        self.view, self.projection, self.facilities = view, projection, view.facilities
        self.colours = facility_colours(view)
        self.sites = projection.of(self.facilities.members, is_facility=True)
        is_game = bool(view.scene.instance.followers)
        players = [group.player.name if is_game and group.player else "" for group in self.facilities.groups]
        self.owners = np.array([*players, ""])[np.append(self.facilities.group, -1)]
        """By row, and last for no facility."""
        self.dot = float(np.clip(80 / np.sqrt(1 + view.scene.instance.data.size), 1.0, 4.5))

    def _by_owner(self, rows: Array) -> Iterator[tuple[str, Array]]:
        for owner in dict.fromkeys(self.owners.tolist()):
            yield owner, np.flatnonzero(self.owners[rows] == owner)

    def backdrop(self) -> Iterator[Mark]:
        projection, locations = self.projection, self.projection.locations
        yield Mark("network", "line", projection.of(locations.edges()), _GREY, 1.0)
        regions = [outline(slot.region) for slot in self.view.scenario.slots if slot.region and locations.is_native]
        rings = [projection.shape(ring, ring[0]) for ring in regions if ring is not None and len(ring)]
        yield Mark("allowed region", "outline", rings, _SLATE)
        covering = list(coverage(self.view, locations))
        rows = np.array([row for row, _ in covering], dtype=np.int64)
        rings = [projection.shape(ring, locations.flat(self.facilities.members[row])) for row, ring in covering]
        if projection.lift:
            rise = projection.lift * np.array([[0, -0.25], [0, -0.25], [0, 1.25], [0, 1.25]])
            rings = [ring[[0, 1, 1, 0]] + rise for ring in rings]
        for owner, at in self._by_owner(rows):
            yield Mark("coverage", "area", [rings[k] for k in at], self.colours[rows[at]], owner=owner)

    def lines(self) -> Iterator[Mark]:
        for service in self.view.services:
            served = service.allocation
            rows = self.view.rows(service, served)
            ends = np.stack([self.projection.of(service.clients[served.client]), self.sites[rows]], axis=1)
            for owner, at in self._by_owner(rows):
                yield Mark(
                    self._of(service, "allocation"), "line", ends[at], self.colours[rows[at]], self.dot / 4, owner
                )
        yield Mark("links", "link", self.sites[self.view.links[0]], _INK, 2.0)

    def _of(self, service: Service, label: str) -> str:
        names = " + ".join(sorted(decision.name for decision in service.demand.rule.facilities.decisions))
        return f"{label} ({names})" if len(self.view.services) > 1 and names else label

    def bystanders(self) -> Iterator[Mark]:
        """The places that are neither clients nor open."""
        scene = self.view.scene
        shown = numbers_of(np.concatenate([self.facilities.members, *(s.clients for s in self.view.services)]))
        spare = np.setdiff1d(scene.candidates, shown) if scene.plan else scene.candidates[:0]
        yield Mark(
            "candidates", "ring", self.projection.of(spare), _GREY, max(self.dot * 0.7, 1.2), "", "members", spare
        )
        for members in scene.instance.data.sets.values():
            rest = np.setdiff1d(members.first + np.arange(len(members)), np.append(shown, spare))
            size = self.dot * (0.3 if members.declaration.kind == "network" else 0.7)
            yield Mark(members.name, "dot", self.projection.of(rest), _GREY, size, "", "members", rest)

    def clients(self) -> Iterator[Mark]:
        start = 0
        for service in self.view.services:
            listing = service.listing
            # A client that several facilities share takes the colour of the one that serves most of it.
            order = np.lexsort((-listing.share, listing.client))
            main = order[np.unique(listing.client[order], return_index=True)[1]]
            rows = np.where(listing.share[main] > 0, self.view.rows(service, listing)[main], -1)
            left_out = _GREY if self.view.scene.instance.followers or service.assignment else _RED
            points, status = self.projection.of(service.clients), service.status
            colours = np.where(status == "shared", _LEADERS[2], np.append(self.colours, left_out)[rows])
            weights = np.nan_to_num(np.abs(service.weights), posinf=0.0)
            sizes = self.dot * (0.5 + 1.5 * np.sqrt(weights / weights.max()) if np.ptp(weights) else 0.85 + 0 * weights)
            for word in np.unique(status).tolist():
                label = self._of(service, service.name if word == "served" else f"{service.name}, {word}")
                for owner, at in self._by_owner(np.where(status == "shared", -1, rows)):
                    at = at[status[at] == word]
                    at = at[np.argsort(-sizes[at], kind="stable")]
                    yield Mark(label, "dot", points[at], colours[at], sizes[at], owner, "clients", start + main[at])
            start += len(listing.client)

    def symbols(self) -> Iterator[Mark]:
        size = float(np.clip(45 / np.sqrt(1 + len(self.facilities)), 3.0, 7.5))
        groups = list(enumerate(self.facilities.groups))
        for k, group in sorted(groups, key=lambda pair: (pair[1].status != "existing", pair[1].status == "removed")):
            rows = np.flatnonzero(self.facilities.group == k)
            shape: Any = {"removed": "cross", "existing": "diamond"}.get(group.status, _SYMBOLS[k % len(_SYMBOLS)])
            owner, small = self.owners[rows[0] if len(rows) else -1], 0.75 if group.status == "existing" else 1.0
            name = group.slot.decision.name if group.slot and self.view.scenario.label else group.name
            sizes = size * small * _grown(np.fmax(self.facilities.counts, self.facilities.sizes)[rows])
            yield Mark(name, shape, self.sites[rows], self.colours[rows], sizes, owner, "facilities", rows)


def _grown(amounts: Array) -> Array | float:
    """A symbol grows with what its site holds."""
    return 0.5 + 0.8 * np.sqrt(amounts / amounts.max()) if len(amounts) and np.ptp(amounts) > 0 else 1.0


def marks(view: View, projection: MapProjection) -> list[Mark]:
    drawing = _Drawing(view, projection)
    parts = (drawing.backdrop(), drawing.lines(), drawing.bystanders(), drawing.clients(), drawing.symbols())
    return [mark for part in parts for whole in part if len((mark := whole.located()).points)]


def extent(drawn: list[Mark]) -> tuple[Array, Array]:
    """The corners of a box that holds the places, and as much of the coverage as does not dwarf them."""
    points = np.concatenate([mark.points for mark in drawn if mark.source] or [np.zeros((1, 2))])
    low, high = points.min(axis=0), points.max(axis=0)
    span = float((high - low).max())
    if rings := [ring for mark in drawn if isinstance(mark.points, list) for ring in mark.points]:
        corners, slack = np.concatenate(rings), 0.35 * span or np.inf
        low = np.clip(corners.min(axis=0), low - slack, low)
        high = np.clip(corners.max(axis=0), high, high + slack)
    margin = 0.06 * float((high - low).max()) or 1.0
    return low - margin, high + margin
