"""OR-Library's location files (Beasley, 1990), which are bare numbers and are told apart by their count.

pmed:     nodes, edges, p; then each edge's ends and length.
pmedcap:  the number of problems; for each its number, best value, n, p and capacity, then id, x, y and demand.
cap:      sites, customers; each site's capacity and fixed cost; each customer's demand and its cost at every site.
"""

import re

import numpy as np

from locant.data import ragged
from locant.data.formats.raw import MOST_CELLS, read_text
from locant.data.formats.tsplib import matrix_sheet
from locant.data.ragged import Array
from locant.data.sheet import Sheet, as_numbers, as_text
from locant.data.source import Source
from locant.lang.model import TableDeclaration

_PARTS = {
    "sites": re.compile("site|facilit|warehouse|plant|depot|candidate", re.IGNORECASE),
    "customers": re.compile("customer|client|demand|town|user", re.IGNORECASE),
}


def read(source: Source) -> Sheet:
    text = read_text(source)[0].strip()
    words, on_first_line = text.split(), len(re.split("[\r\n]", text, maxsplit=1)[0].split())
    numbers = as_numbers(words)
    # The largest cap files leave the capacity to the user, and have that word in its place.
    if stray := [words[at] for at in np.flatnonzero(~np.isfinite(numbers)) if words[at] != "capacity"]:
        raise source.error(f"`{stray[0]}` is not a number")
    first, second = _count(numbers, 0), _count(numbers, 1)
    if on_first_line == 3 and first and second and len(numbers) == 3 + 3 * second:
        return _median(source, numbers, first)
    if on_first_line == 2 and first and second and len(numbers) == 2 + 2 * first + second * (first + 1):
        return _warehouses(source, words, numbers, first)
    if on_first_line < 3 and (problems := _capacitated_problems(numbers[on_first_line == 1 :])):
        return _capacitated_median(source, problems)
    message = f"its {len(numbers):,} numbers are not as many as a pmed, pmedcap or cap file with this first line has"
    help = 'is it cut short? For bare columns, say so: `with format = "csv", delimiter = " ", header = 0`'
    raise source.error(message, help)


def _count(numbers: Array, at: int) -> int:
    """Zero unless a count stands there."""
    return int(numbers[at]) if at < len(numbers) and numbers[at] > 0 and numbers[at].is_integer() else 0


def _median(source: Source, numbers: Array, size: int) -> Sheet:
    edges = numbers[3:].reshape(-1, 3)
    ends = np.sort(edges[:, :2], axis=1)
    if size > 2 * len(edges) or not np.isin(ends, np.arange(size) + 1).all():
        raise source.error(f"its edges do not join the nodes 1 to {size:,}")
    if source.kind == "table":
        raise source.error("a pmed file holds a network, not a table", "declare it with `network`")
    if source.kind != "network":
        return Sheet(source.name, ["id"], [np.arange(size) + 1])
    # Of an edge that is listed twice, the published optima take the last length.
    last = len(edges) - 1 - ragged.distinct((ends @ [size, 1]).astype(np.int64)[::-1])[0]
    sheet = Sheet(source.name, ["from", "to", "length"], list(edges[np.sort(last)].T))
    sheet.notice(f"{source.name} is meant for p = {numbers[2]:g}, which the model must set itself")
    return sheet


def _warehouses(source: Source, words: list[str], numbers: Array, size: int) -> Sheet:
    customers = numbers[2 + 2 * size :].reshape(-1, size + 1)
    site_ids, customer_ids = ([str(k + 1) for k in range(count)] for count in (size, len(customers)))
    if isinstance(source.declaration, TableDeclaration):
        rows = source.declaration.axes[0]
        if (rows.reading.part or _part_called(rows.name)) == "sites":
            return matrix_sheet(source, site_ids, customer_ids, customers[:, 1:].T)
        return matrix_sheet(source, customer_ids, site_ids, customers[:, 1:])
    part = source.reading.part or _part_called(source.declaration.name)
    if part not in _PARTS or source.kind == "network":
        help = f'say which `{source.declaration.name}` is: `with part = "sites"` or `with part = "customers"`'
        raise source.error("a cap file holds sites, customers and a table of costs", help)
    if part == "customers":
        return Sheet(source.name, ["id", "demand"], [customer_ids, customers[:, 0]])
    sites = words[2 : 2 + 2 * size]
    return Sheet(source.name, ["id", "capacity", "fixed_cost"], [site_ids, sites[::2], sites[1::2]])


def _part_called(name: str) -> str | None:
    parts = [part for part, words in _PARTS.items() if words.search(name)]
    return parts[0] if len(parts) == 1 else None


def _capacitated_problems(numbers: Array) -> dict[str, Array]:
    problems = {}
    while len(numbers):
        size = _count(numbers, 2)
        if not size or len(numbers) < 5 + 4 * size:
            return {}
        problems[as_text(numbers[0])], numbers = numbers[: 5 + 4 * size], numbers[5 + 4 * size :]
    return problems


def _capacitated_median(source: Source, problems: dict[str, Array]) -> Sheet:
    part = source.reading.part
    if part is None and isinstance(source.declaration, TableDeclaration):
        part = source.declaration.axes[0].reading.part
    if (part is None and len(problems) > 1) or (part is not None and part not in problems):
        first, last = next(iter(problems)), next(reversed(problems))
        raise source.error(f"it holds the problems {first} to {last}", f"name one: `with part = {first}`")
    numbers = problems[part or next(iter(problems))]
    p, capacity = numbers[3:5]
    ids, x, y, demand = numbers[5:].reshape(-1, 4).T
    if source.kind == "table":
        if len(ids) ** 2 > MOST_CELLS:
            raise source.error(f"a table of its {len(ids):,} points would have more than {MOST_CELLS:,} cells")
        names = list(map(as_text, ids))
        # The published optima round each distance down.
        return matrix_sheet(source, names, names, np.floor(np.hypot(x[:, None] - x, y[:, None] - y)))
    sheet = Sheet(source.name, ["id", "x", "y", "demand", "capacity"], [ids, x, y, demand, np.full(len(ids), capacity)])
    sheet.notice(f"{source.name} is meant for p = {p:g}, which the model must set itself")
    return sheet
