"""The lines of an LP file. Cones are exact, as quadratic rows, and exclusive pairs are SOS1 sets."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from locant.backends.listing import Listing, number, remarks
from locant.backends.portable import aimed
from locant.compiler.program import Program
from locant.data.ragged import Array

_TERMS_A_LINE = 4
_CHUNK = 10_000


def _terms(coefs: Array, names: Array) -> list[str]:
    return [f"{'-' if c < 0 else '+'} {number(abs(c))} {name}" for c, name in zip(coefs.tolist(), names)]


def _wrapped(terms: list[str]) -> str:
    return "\n  ".join(" ".join(terms[at : at + _TERMS_A_LINE]) for at in range(0, len(terms), _TERMS_A_LINE))


def lp_lines(program: Program, comment: str) -> Iterator[str]:
    listing = Listing(program)
    names, rows = listing.columns, listing.rows
    cols, coefs = aimed(listing.program)
    yield from remarks("\\", comment)
    yield "Maximize" if program.maximize else "Minimize"
    yield f" objective: {_wrapped(_terms(coefs, names[cols]))}"
    yield "Subject To"
    for first in range(0, len(rows), _CHUNK):
        chunk = rows.take(np.arange(first, min(first + _CHUNK, len(rows))))
        terms, ptr = _terms(chunk.coefs, names[chunk.cols]), chunk.ptr.tolist()
        for row, (start, end) in enumerate(pairwise(ptr), first):
            side = f"{listing.signs[row]} {number(listing.limits[row])}"
            yield f" {listing.row_names[row]}: {_wrapped(terms[start:end])} {side}"
    # CBC has no cones. With the space it refuses the file, and without it takes `x^2` for a name.
    for name, squares in listing.cones:
        yield f" {name}: [ {_wrapped([f'{weight:+} {col} ^2' for col, weight in squares.items()])} ] <= 0"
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
