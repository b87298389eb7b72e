"""The node of a network at which each member of another set stands."""

import numpy as np

from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.sheet import as_text
from locant.lang.diagnostics import DataError


def tie(members: Members, nodes: Members, points: list[Array] | None) -> tuple[Array, Array]:
    """Each member's node, and which members were snapped to it.

    `points` holds a row for each member and for each node, such that the nearest in a straight line is the nearest.
    """
    sheet, named = members.sheet, members.find("node")
    at = members.find("id") if named is None else named
    if points is None:
        help = 'give each place a node\'s id, or name its node: `with node = "…"`'
        if members.is_located:
            help += f"; to snap it to the nearest, give the nodes coordinates in the same system as {members.name}"
        if at is None:
            raise DataError(
                f"`{members.name}` is not tied to the network `{nodes.name}`", members.declaration.span, help
            )
        return _by_name(members, nodes, at, sheet.texts(at), help), np.zeros(len(members), dtype=bool)
    from scipy.spatial import KDTree

    names = [""] * len(members) if at is None else [as_text(cell) for cell in sheet.columns[at]]
    gap, nearest = KDTree(points[1]).query(points[0])
    if named is not None:
        own = _by_name(members, nodes, named, names, "leave the cell empty to snap the place to the nearest node")
        is_tied = own >= 0
    else:
        own = nodes.rows_of(names)
        # Two sets that each count 1, 2, 3 share their ids by chance, so a number must be borne out by the position.
        is_nearest = np.linalg.norm(points[0] - points[1][own], axis=1) <= gap * (1 + 1e-9)
        is_tied = (own >= 0) & (is_nearest | [not name.isdecimal() for name in names])
    return np.where(is_tied, own, nearest), ~is_tied & (gap > 0)


def _by_name(members: Members, nodes: Members, column: int, names: list[str], help: str) -> Array:
    found = nodes.rows_of(names)
    for row in np.flatnonzero(found < 0).tolist():
        if names[row]:
            raise members.sheet.cell_error(row, column, f"`{names[row]}` is not a node of {nodes.name}", help=help)
    return found
