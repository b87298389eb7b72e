"""Whatever a user gives as data, to a sheet, a graph or a grid of numbers."""

from dataclasses import replace
from pathlib import Path

from locant.data import systems
from locant.data.formats.files import read_file
from locant.data.formats.networkx_graph import from_networkx, nodes_of
from locant.data.formats.objects import is_from, set_from_object, table_from_object
from locant.data.graphs import Graph, completed
from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.sheet import Sheet
from locant.data.source import Source
from locant.lang.diagnostics import DataError
from locant.lang.model import SetDeclaration, TableDeclaration


def read_set(source: Source) -> Sheet:
    if isinstance(source.given, Path):
        sheet = read_file(source)
    elif _is_graph(source.given):
        sheet = nodes_of(source.given, source.name)
    else:
        sheet = set_from_object(source.given, source.name, source.kind)
    return _in_its_system(sheet, source)


def _in_its_system(sheet: Sheet, source: Source) -> Sheet:
    crs = source.reading.crs or sheet.crs
    try:
        sheet.crs = systems.canonical(crs) if crs and source.kind in ("points", "network") else None
    except DataError as error:
        raise source.error(error.diagnostics[0].message, error.diagnostics[0].help) from None
    return sheet


def read_network(source: Source) -> tuple[Graph, dict[str, str]]:
    """With the titles of its edges' columns."""
    given, titles = source.given, source.titles
    if _is_graph(given):
        graph, titles = from_networkx(given, source.name, titles.get("length")), {}
        assert graph.nodes is not None
        _in_its_system(graph.nodes, source)
        return graph, titles
    nodes = None
    if isinstance(given, tuple) and len(given) == 2 and all(is_from(frame, "pandas") for frame in given):
        nodes, source = read_set(replace(source, given=given[0])), replace(source, given=given[1])
        if nodes.find("id") is None and given[0].index.name:
            nodes.add("id", given[0].index.to_numpy())
    elif source.nodes is not None:
        reading = replace(source.reading, format=None, header=None, sheet=None, layer=None)
        declaration = SetDeclaration("nodes", source.declaration.span, "points", source.nodes)
        nodes = read_set(replace(source, declaration=declaration, given=source.nodes, reading=reading))
    return completed(Graph(read_set(source), nodes), titles), titles


def read_table(source: Source, rows: Members, columns: Members) -> Sheet | Array:
    assert isinstance(source.declaration, TableDeclaration)
    if isinstance(source.given, Path):
        return read_file(source)
    return table_from_object(source.given, source.name, source.declaration, rows, columns)


def _is_graph(given: object) -> bool:
    return is_from(given, "networkx") and hasattr(given, "is_directed")
