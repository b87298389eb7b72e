"""The lines of LP and free MPS files. Cones are exact, as quadratic rows, and exclusive pairs are SOS1 sets."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from locant.backends.names import Names, groups, plain
from locant.backends.portable import aimed, one_sided, portable
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array

_TERMS_A_LINE = 4
_CHUNK = 10_000
_MISREAD = re.compile(
    r"\d|inf|nan|e\d*$|(min|max)(imi[sz]e|imum)?$|(st|subject|such|bounds?|bin|binary|binaries|gen|generals?|int"
    r"|integers?|semis?|sos|s[12]|free|end|name|objsense|rows|columns|rhs|ranges|endata|marker|q[a-z]*matrix"
    r"|quadobj|[qc]section|sets|indicators)$",
    re.IGNORECASE,
)
"""What some reader takes for a number or a keyword."""


def _safe(name: str) -> str:
    return f"_{name}" if _MISREAD.match(name) else name


def number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def column_names(program: Program) -> Array:
    """Such as `open(Leeds)` and `assign(York,Leeds)`."""
    names, taken = np.empty(len(program.cost), dtype=object), Names()
    for group in groups(program):
        name = taken.claim(_safe(group.name))
        places = [map(str, group.cells.tolist())] if not group.axes else []
        for axis, at in zip(group.axes, np.unravel_index(group.cells, group.shape) if group.axes else ()):
            distinct = Names()
            labels = [distinct.claim(plain(str(label), str(k))) for k, label in enumerate(axis.labels)]
            places.append(map(labels.__getitem__, at.tolist()))
        names[group.cols] = name if group.is_scalar else [f"{name}({','.join(place)})" for place in zip(*places)]
    return names


class Listing:
    """A program with a name for everything, and one sign and one limit for each row."""

    def __init__(self, original: Program) -> None:
        self.program = program = portable(original)
        self.columns = column_names(program)
        self._taken = Names()
        blocks = [list(one_sided(block)) for block in program.rows]
        parts = [part for block in blocks for part in block]
        self.rows = Rows.stack("", [rows for rows, *_ in parts])
        self.block_names = [
            [name for rows, at, *_ in block for name in self._numbered(rows.name, at)] for block in blocks
        ]
        self.row_names = [name for names in self.block_names for name in names]
        self.signs: list[str] = [sign for *_, signs, _ in parts for sign in signs.tolist()]
        self.limits: list[float] = [limit for *_, limits in parts for limit in limits.tolist()]
        self.cones = [
            (name, squares)
            for block in program.cones
            for name, cols in zip(self._numbered(block.name, np.arange(len(block.cols))), block.cols)
            if len(cols) > 1 and (squares := self._squares(cols))
        ]
        self.pairs = [
            (name, *self.columns[cols])
            for block in program.exclusive
            for name, cols in zip(self._numbered(block.name, np.arange(len(block.cols))), block.cols)
        ]

    def _numbered(self, name: str, positions: Array) -> list[str]:
        name = self._taken.claim(_safe(plain(name, "rows")))
        return [f"{name}({position})" for position in positions.tolist()]

    def _squares(self, cols: Array) -> dict[str, int]:
        weights = Counter(self.columns[cols[1:]])
        weights[self.columns[cols[0]]] -= 1
        return {name: weight for name, weight in weights.items() if weight}

    def bounds(self) -> Iterator[tuple[str, float, float, bool]]:
        program = self.program
        return zip(self.columns, map(float, program.lower), map(float, program.upper), map(bool, program.integer))


def _remarks(mark: str, comment: str) -> Iterator[str]:
    for line in comment.splitlines():
        yield from (f"{mark} {part}" for part in textwrap.wrap(line, 200))


def _terms(coefs: Array, names: Array) -> list[str]:
    return [f"{'-' if c < 0 else '+'} {number(abs(c))} {name}" for c, name in zip(coefs.tolist(), names)]


def _wrapped(terms: list[str]) -> str:
    return "\n  ".join(" ".join(terms[at : at + _TERMS_A_LINE]) for at in range(0, len(terms), _TERMS_A_LINE))


def lp_lines(program: Program, comment: str) -> Iterator[str]:
    listing = Listing(program)
    names, rows = listing.columns, listing.rows
    cols, coefs = aimed(listing.program)
    yield from _remarks("\\", comment)
    yield "Maximize" if program.maximize else "Minimize"
    yield f" objective: {_wrapped(_terms(coefs, names[cols]))}"
    yield "Subject To"
    for first in range(0, len(rows), _CHUNK):
        chunk = rows.take(np.arange(first, min(first + _CHUNK, len(rows))))
        terms, ptr = _terms(chunk.coefs, names[chunk.cols]), chunk.ptr.tolist()
        for row, (start, end) in enumerate(pairwise(ptr), first):
            side = f"{listing.signs[row]} {number(listing.limits[row])}"
            yield f" {listing.row_names[row]}: {_wrapped(terms[start:end])} {side}"
    for name, squares in listing.cones:
        yield f" {name}: [ {_wrapped([f'{weight:+} {col}^2' for col, weight in squares.items()])} ] <= 0"
    yield "Bounds"
    for name, lower, upper, _ in listing.bounds():
        yield f" {number(lower)} <= {name} <= {'+inf' if upper == np.inf else number(upper)}"
    if program.integer.any():
        yield "Generals"
        yield from (f" {name}" for name in names[listing.program.integer])
    if listing.pairs:
        yield "SOS"
        yield from (f" {name}: S1:: {first}:1 {second}:2" for name, first, second in listing.pairs)
    yield "End"


def _fields(kind: str, *fields: str) -> str:
    """Wide enough that no reader takes the line for fixed MPS, whose names may hold spaces."""
    return f" {kind:<2} " + " ".join(f"{field:<12}" for field in fields).rstrip()


def _mps_columns(listing: Listing) -> Iterator[str]:
    program, rows = listing.program, listing.rows
    order, ptr = np.argsort(rows.cols, kind="stable"), ragged.grouped(rows.cols, len(program.cost)).tolist()
    owners, coefs = ragged.owners(rows.ptr)[order], rows.coefs[order]
    costs = (-program.cost if program.maximize else program.cost).tolist()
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
    return listed_mps_lines(Listing(program), comment)


def listed_mps_lines(listing: Listing, comment: str) -> Iterator[str]:
    yield from _remarks("*", comment)
    yield "NAME          locant"
    if listing.program.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", _fields("N", "objective"))
    kinds = {"=": "E", "<=": "L", ">=": "G"}
    yield from (_fields(kinds[sign], name) for name, sign in zip(listing.row_names, listing.signs))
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
