"""A bilevel program as MibS 1.2 reads it: an MPS file with both levels, and an aux file that names the follower's part.

MibS minimises at both levels, whatever the MPS file says. A variable's bounds bind the level that owns it.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from locant.backends.files import write_lines
from locant.backends.listing import Listing, number
from locant.backends.mps import listed_mps_lines
from locant.backends.names import plain
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.drafts import drafts


def mps_beside(aux: Path) -> Path:
    return aux.with_suffix(".mps")


def write_pair(
    program: Program, first_block: int, is_followers: Array, follower_cost: Array, aux: Path, comment: str
) -> tuple[Program, int]:
    """The follower owns the blocks of rows from `first_block` on. Returns what was written, and how many they are.

    A failure leaves both earlier files as they were.
    """
    blocks = [_as_inequalities(rows) for rows in program.rows]
    listing = Listing(replace(program, rows=blocks))
    columns = np.flatnonzero(is_followers)
    variables = [
        f"{name} {number(cost)}" for name, cost in zip(listing.columns[columns], follower_cost[columns].tolist())
    ]
    rows = [name for names in listing.block_names[first_block : len(blocks)] for name in names]
    mps = mps_beside(aux)
    with drafts(mps, aux) as (mps_draft, aux_draft):
        write_lines(mps_draft, listed_mps_lines(listing, comment))
        write_lines(aux_draft, _aux_lines(variables, rows, mps))
    return listing.program, len(rows)


def _as_inequalities(rows: Rows) -> Rows:
    """Not every bilevel solver takes equations."""
    is_equation = rows.lower == rows.upper
    equations = rows.take(np.flatnonzero(is_equation))
    below = replace(rows, lower=np.where(is_equation, -np.inf, rows.lower))
    return Rows.stack(rows.name, [below, replace(equations, upper=np.full(len(equations), np.inf))])


def _aux_lines(variables: list[str], rows: list[str], mps: Path) -> Iterator[str]:
    yield from ("@NUMVARS", str(len(variables)), "@NUMCONSTRS", str(len(rows)))
    yield from ("@VARSBEGIN", *variables, "@VARSEND")
    yield from ("@CONSTRSBEGIN", *rows, "@CONSTRSEND")
    yield from ("@NAME", plain(mps.stem, "locant"), "@MPS", mps.name)
