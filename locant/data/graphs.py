"""A network as it is given: edges and perhaps nodes, or a layer of lines."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from locant.data import ragged, systems
from locant.data.cells import whole_form
from locant.data.positions import find_shapes
from locant.data.ragged import Array
from locant.data.shapes import Lines
from locant.data.sheet import Sheet
from locant.data.sphere import EARTH_RADIUS_KM, angles, unit_vectors

_ENDS = (("from", "to"), ("source", "target"), ("u", "v"))
_END_COLUMNS = (("from_{}", "to_{}"), ("start_{}", "end_{}"), ("{}1", "{}2"))


@dataclass(frozen=True)
class Graph:
    edges: Sheet
    nodes: Sheet | None = None
    directed: bool = False
    unit: str | None = None
    """That of the column `length`."""


def end_titles(edges: Sheet, titles: Mapping[str, str]) -> tuple[str, str]:
    tail, head = next((pair for pair in _ENDS if None not in map(edges.find, pair)), _ENDS[0])
    return titles.get("from", tail), titles.get("to", head)


def completed(graph: Graph, titles: Mapping[str, str]) -> Graph:
    """With the ends, lengths and nodes that the edges' geometry or coordinate columns supply."""
    edges = graph.edges
    ends = [at for title in end_titles(edges, titles) if (at := edges.find(title)) is not None]
    has_length = "length" in titles or edges.find("length") is not None
    if len(ends) < 2 or not has_length:
        find_shapes(edges)
    if edges.shapes is None or (graph.nodes is not None and has_length):
        return replace(graph, nodes=graph.nodes or _from_end_columns(edges, ends))
    lines = edges.shapes.lines()
    if len(lacking := np.setdiff1d(np.arange(len(edges)), lines.row)):
        help = "a network is a layer of lines, or a list of edges"
        raise edges.error(f"{edges.name}, {edges.row_name(lacking[0])}: the geometry is not a line", help=help)
    along, unit = _distance_along(lines, edges)
    first, last = lines.ptr[:-1], lines.ptr[1:] - 1
    drawn = np.bincount(lines.row, along[last] - along[first], len(edges))
    if not has_length:
        edges.add("length", drawn)
        graph = replace(graph, unit=unit)
    if len(ends) < 2 and not titles.keys() & {"from", "to"}:
        return _joined(graph, lines, along, drawn, titles.get("length", "length"))
    of_row = ragged.grouped(lines.row, len(edges))
    spots = lines.vertices[np.append(first[of_row[:-1]], last[of_row[1:] - 1])]
    return replace(graph, nodes=graph.nodes or _at_ends(edges, ends, "xy", spots.T))


def _from_end_columns(edges: Sheet, ends: list[int]) -> Sheet | None:
    for axes in (("x", "y"), ("lon", "lat")):
        for forms in _END_COLUMNS:
            columns = [at for axis in axes for form in forms if (at := edges.find(form.format(axis))) is not None]
            if len(columns) == 4:
                return _at_ends(edges, ends, axes, np.array([edges.numbers(at) for at in columns]).reshape(2, -1))
    return None


def _at_ends(edges: Sheet, ends: list[int], axes: str | tuple[str, str], spots: Array) -> Sheet | None:
    """`spots` holds the position of each edge's tail, and then of each head."""
    if len(ends) < 2:
        return None
    mention = {name: k for k, name in enumerate(edges.texts(ends[0]) + edges.texts(ends[1]))}
    names = node_names(mention)
    return Sheet(edges.name, ["id", *axes], [names, *spots[:, [mention[name] for name in names]]], crs=edges.crs)


def node_names(mentions: Iterable[str]) -> list[str]:
    """Each once: by number if all are numbers, and else as they come."""
    seen = dict.fromkeys(mentions)
    names = [name for name in seen if whole_form(name) == name or whole_form(name) not in seen]
    if "".join(names).isdecimal():
        names.sort(key=lambda name: (len(name.lstrip("0")), name.lstrip("0")))
    return names


def _distance_along(lines: Lines, edges: Sheet) -> tuple[Array, str | None]:
    """A running total over all vertices, of which only differences within one line count."""
    if not np.isfinite(lines.vertices).all():
        raise edges.error(f"{edges.name} has a line whose coordinates are not finite")
    crs = edges.crs or systems.PLANE
    unit: str | None
    if systems.is_geographic(crs):
        points = unit_vectors(lines.vertices.T)
        steps, unit = EARTH_RADIUS_KM * angles(points[:, :-1], points[:, 1:]), "km"
    else:
        steps, unit = np.hypot(*np.diff(lines.vertices, axis=0).T), None if crs == systems.PLANE else systems.unit(crs)
    steps[lines.ptr[1:-1] - 1] = 0
    return np.append(0.0, np.cumsum(steps)), unit


def _joined(graph: Graph, lines: Lines, along: Array, drawn: Array, length_title: str) -> Graph:
    """Lines meet wherever they share a vertex. Those that only cross, as at a bridge, do not."""
    edges, line = graph.edges, ragged.owners(lines.ptr)
    at = edges.position(length_title, edges.name)
    given = edges.numbers(at)
    if len(negative := np.flatnonzero(given < 0)):
        raise edges.cell_error(negative[0], at, "a length cannot be negative")
    _, first, spot, uses = np.unique(lines.vertices @ [1, 1j], True, True, True)
    is_node = uses[spot] > 1
    is_node[lines.ptr[:-1]] = is_node[lines.ptr[1:] - 1] = True
    stops = np.flatnonzero(is_node)
    vertices, node = np.unique(first[spot[stops]], return_inverse=True)
    piece = np.flatnonzero(line[stops[:-1]] == line[stops[1:]])
    row = lines.row[line[stops[piece]]]
    share = np.divide(np.diff(along[stops])[piece], drawn[row], out=np.ones(len(row)), where=drawn[row] > 0)
    length = np.where(share > 0, given[row], 0) * share
    pieces = Sheet(edges.name, ["from", "to", length_title], [node[piece] + 1, node[piece + 1] + 1, length])
    pieces.notices = edges.notices
    nodes = Sheet(edges.name, ["id", "x", "y"], [np.arange(len(vertices)) + 1, *lines.vertices[vertices].T])
    return replace(graph, edges=pieces, nodes=replace(nodes, crs=edges.crs))
