"""The lines of a free MPS file. Cones are exact, as quadratic rows, and exclusive pairs are SOS1 sets.

The file always minimises: CBC ignores an OBJSENSE section, and GLPK refuses it.
"""

from collections.abc import Iterator

import numpy as np

from locant.backends.listing import Listing, number, remarks
from locant.backends.portable import ROW_TYPES
from locant.compiler.program import Program
from locant.data import ragged

NEGATED = "not every reader of MPS can maximise, so the file minimises, and its optimum is minus the model's"


def _fields(kind: str, *fields: str) -> str:
    """Wide enough that no reader takes the line for fixed MPS, whose names may hold spaces."""
    return f" {kind:<2} " + " ".join(f"{field:<12}" for field in fields).rstrip()


def _mps_columns(listing: Listing) -> Iterator[str]:
    program, rows = listing.program, listing.rows
    order, ptr = np.argsort(rows.cols, kind="stable"), ragged.grouped(rows.cols, len(program.cost)).tolist()
    owners, coefs = ragged.owners(rows.ptr)[order], rows.coefs[order]
    costs = program.cost.tolist()
    among_integers = False
    for name, cost, is_integer, start, end in zip(listing.columns, costs, program.integer, ptr, ptr[1:]):
        if is_integer != among_integers:
            among_integers = is_integer
            yield _fields("", "MARKER", "'MARKER'", "'INTORG'" if is_integer else "'INTEND'")
        if cost or start == end:
            yield _fields("", name, "objective", number(cost))
        for row, coef in zip(owners[start:end].tolist(), coefs[start:end].tolist()):
            yield _fields("", name, listing.row_names[row], number(coef))
    if among_integers:
        yield _fields("", "MARKER", "'MARKER'", "'INTEND'")


def mps_lines(program: Program, comment: str) -> Iterator[str]:
    if program.maximize:
        comment += f"\nNote: {NEGATED}."
    return listed_mps_lines(Listing(program), comment)


def listed_mps_lines(listing: Listing, comment: str) -> Iterator[str]:
    yield from remarks("*", comment)
    yield "NAME          locant"
    yield from ("ROWS", _fields("N", "objective"))
    yield from (_fields(ROW_TYPES[sign], name) for name, sign in zip(listing.row_names, listing.signs))
    yield from (_fields("L", name) for name, _ in listing.cones)
    yield "COLUMNS"
    yield from _mps_columns(listing)
    yield "RHS"
    for name, limit in zip(listing.row_names, listing.limits):
        if limit:
            yield _fields("", "RHS_VALUES", name, number(limit))
    # Both ends of every range, since readers differ over the defaults for whole numbers.
    yield "BOUNDS"
    for name, lower, upper, _ in listing.bounds():
        yield _fields("MI", "BOUND_VALUES", name) if lower == -np.inf else _bound("LO", name, lower)
        yield _fields("PL", "BOUND_VALUES", name) if upper == np.inf else _bound("UP", name, upper)
    if listing.pairs:
        yield "SOS"
    for name, first, second in listing.pairs:
        yield from (_fields("S1", name), _fields("", first, "1"), _fields("", second, "2"))
    for name, squares in listing.cones:
        yield f"QCMATRIX   {name}"
        yield from (_fields("", col, col, str(weight)) for col, weight in squares.items())
    yield "ENDATA"


def _bound(kind: str, name: str, value: float) -> str:
    return _fields(kind, "BOUND_VALUES", name, number(value))
