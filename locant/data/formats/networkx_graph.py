"""NetworkX graphs, among them those of OSMnx."""

from typing import Any

import numpy as np

from locant.data.graphs import Graph
from locant.data.sheet import Sheet, as_text
from locant.lang.diagnostics import DataError

_COORDINATES = ("x", "y", "lon", "lat", "longitude", "latitude")


def from_networkx(graph: Any, name: str, length: str | None) -> Graph:
    edges = list(graph.edges(data=True))
    titles = {title for *_, values in edges for title in values}
    length = length or ("weight" if "weight" in titles and "length" not in titles else "length")
    if lacking := next((edge for edge in edges if length not in edge[2]), None):
        message = f"{name}: the edge from `{lacking[0]}` to `{lacking[1]}` has no `{length}`"
        raise DataError(message, help='name the attribute that measures an edge: `with length = "…"`')
    columns = [[edge[0] for edge in edges], [edge[1] for edge in edges], [edge[2][length] for edge in edges]]
    # OSMnx measures in metres, whatever the graph's system.
    unit = "m" if length == "length" and "osmid" in titles else None
    return Graph(Sheet(name, ["from", "to", "length"], list(columns)), nodes_of(graph, name), graph.is_directed(), unit)


def nodes_of(graph: Any, name: str) -> Sheet:
    records = [values for _, values in graph.nodes(data=True)]
    crs = graph.graph.get("crs")
    sheet = Sheet(name, ["id"], [list(graph.nodes)], crs=None if crs is None else str(crs))
    for title in dict.fromkeys(title for record in records for title in record):
        cells = [record.get(title) for record in records]
        if title not in _COORDINATES or all(cell is not None for cell in cells):
            sheet.add(as_text(title), cells)
    if records and all(np.shape(record.get("pos")) == (2,) for record in records):
        for axis, title in enumerate("xy"):
            sheet.add(title, [record["pos"][axis] for record in records])
    return sheet
