"""A program as a master and a continuous remainder, which falls into independent parts once the master is held."""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.flow_bounds import whole_columns
from locant.compiler.program import Program, Rows
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.components import components
from locant.data.ragged import Array

_MOST_PARTS, _MOST_CUT_CELLS = 500, 1_000_000
_FIRST_STAGE_RUNS, _FIRST_STAGE_SHARE = 3, 0.1


@dataclass(frozen=True)
class Split:
    """The master's columns y and the remainder's x are each numbered from 0. Columns with one value are in neither."""

    master: Array
    remainder: Array
    """Their columns in the program. The remainder's are in the order of their parts."""
    own_rows: Rows
    """On y alone."""
    rows: Rows
    shifts: Affine
    """`rows.lower <= rows(x) + shifts(y) <= rows.upper`, in the order of their parts."""
    origins: Array
    """The number of each such row among the program's."""
    capped: Array
    caps: Affine
    """`x[capped] <= caps(y)`."""
    part_of_column: Array
    part_of_row: Array
    parts: int


def remainder_of(program: Program) -> Array:
    """Marks the continuous columns, but for small runs that alone tie the rest together, as sizes tie scenarios."""
    rows, is_open = Rows.stack("", program.rows), ~whole_columns(program) & (program.lower < program.upper)
    is_open &= np.bincount(rows.cols, minlength=len(is_open)) > 0
    is_later, runs = is_open.copy(), [slice(run.start, run.start + run.size) for run in program.columns]
    for run in sorted((run for run in runs if is_open[run].any()), key=lambda run: run.stop - run.start)[
        :_FIRST_STAGE_RUNS
    ]:
        is_later[run] = False
        if is_later.sum() < (1 - _FIRST_STAGE_SHARE) * is_open.sum() or not program.cost[is_later].any():
            break
        whole, apart = (np.bincount(_labels(rows, marked)[marked]).max() for marked in (is_open, is_later))
        if 2 * apart <= whole:
            return is_later
    return np.asarray(is_open)


def _labels(rows: Rows, is_remainder: Array) -> Array:
    is_inside = is_remainder[rows.cols] & (rows.coefs != 0)
    cols, ptr = rows.cols[is_inside], ragged.filtered(rows.ptr, is_inside)
    return components(len(is_remainder), cols[ptr[ragged.owners(ptr)]], cols)


def split(program: Program, is_remainder: Array) -> Split:
    rows = Rows.stack("", program.rows)
    is_open = program.lower < program.upper
    settled = rows.activity(np.where(is_open, 0.0, program.lower))
    rows = replace(rows, lower=rows.lower - settled, upper=rows.upper - settled)
    terms = Affine(rows.ptr, rows.cols, rows.coefs, np.zeros(len(rows))).keeping((rows.coefs != 0) & is_open[rows.cols])
    master, remainder = np.flatnonzero(is_open & ~is_remainder), np.flatnonzero(is_remainder)
    part = np.zeros(len(is_remainder), dtype=np.int64)
    label = ragged.distinct(_labels(rows, is_remainder)[remainder])[1]
    parts = min(int(label.max()) + 1, _MOST_PARTS, max(_MOST_CUT_CELLS // len(master), 1))
    part[remainder] = label * parts // (label.max() + 1)
    remainder = remainder[np.argsort(part[remainder], kind="stable")]
    number = np.empty(len(is_remainder), dtype=np.int64)
    number[master], number[remainder] = np.arange(len(master)), np.arange(len(remainder))
    inner, outer = (terms.keeping(side[terms.atom]) for side in (is_remainder, ~is_remainder))
    inner, outer = (Affine(side.ptr, number[side.atom], side.coef, side.const) for side in (inner, outer))

    def limited(side: Affine, at: Array) -> Rows:
        taken = side[at]
        return Rows("", taken.ptr, taken.atom, taken.coef, rows.lower[at], rows.upper[at])

    first, slope = np.append(inner.atom, 0)[inner.ptr[:-1]], np.append(inner.coef, 1.0)[inner.ptr[:-1]]
    is_cap = (inner.sizes == 1) & (np.isfinite(rows.upper) == (slope > 0)) & (np.isfinite(rows.lower) == (slope < 0))
    at = np.flatnonzero(is_cap)
    caps = (-outer[at]).with_constant(np.where(slope > 0, rows.upper, rows.lower)[at]) * (1 / slope[at])
    shared = np.flatnonzero((inner.sizes > 0) & ~is_cap)
    shared = shared[np.argsort(part[remainder[first[shared]]], kind="stable")]
    own = [
        limited(outer, np.flatnonzero((inner.sizes == 0) & (outer.sizes > 0))),
        _room_for(caps, program.lower[remainder[first[at]]], program, master),
    ]
    return Split(
        master,
        remainder,
        Rows.stack("master", own),
        limited(inner, shared),
        outer[shared],
        shared,
        first[at],
        caps,
        part[remainder],
        part[remainder[first[shared]]],
        parts,
    )


def _room_for(caps: Affine, lower: Array, program: Program, master: Array) -> Rows:
    """No cap falls below its column's lower bound."""
    ends = np.where(caps.coef > 0, program.lower[master][caps.atom], program.upper[master][caps.atom])
    at = np.flatnonzero(ragged.total(caps.coef * ends, caps.ptr) + caps.const < lower)
    return Rows("", caps[at].ptr, caps[at].atom, caps[at].coef, (lower - caps.const)[at], np.full(len(at), np.inf))
