"""A program in the form that linopy and every reader of LP and MPS files agree on.

They differ over constants in the objective, rows with two limits and rows with no terms, so none of these remain.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locant.backends.extension import Extension
from locant.backends.names import plain
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array

ROW_TYPES = {"=": "E", "<=": "L", ">=": "G"}


def portable(program: Program) -> Program:
    """The offset becomes the cost of a last column, `constant`, fixed at 1. No section of a file is left empty."""
    _refuse_nan(program)
    lower = np.where(program.integer, np.ceil(program.lower - 1e-9) + 0.0, program.lower)
    upper = np.where(program.integer, np.floor(program.upper + 1e-9), program.upper)
    for cones in program.cones:
        lower[cones.cols[:, 0]] = np.maximum(lower[cones.cols[:, 0]], 0.0)
    blocks = [_without_zeros(block) for block in program.rows]
    impossible = [block.name for block in blocks if _is_impossible(block)]
    if (crossed := lower > upper).any():
        impossible.append("bounds_cross")
        lower[crossed] = upper[crossed] = 0.0
    result = Extension(replace(program, lower=lower, upper=upper, offset=0.0, rows=blocks))
    if program.offset or impossible:
        constant = result.columns("constant", 1.0, np.ones(1), cost=program.offset)
        for name in impossible:
            result.rows(f"{name}_impossible", [(1.0, constant)], upper=0.0)
    has_rows = any((is_limited(block) & (ragged.lengths(block.ptr) > 0)).any() for block in result.program.rows)
    if not (has_rows and result.program.cost.any()):
        result.rows("zero", [(1.0, result.columns("zero", 0.0, np.zeros(1), cost=1.0))], 0.0, 0.0)
    return result.program


def one_sided(rows: Rows) -> Iterator[tuple[Rows, Array, Array, Array]]:
    """Rows that have terms and a limit, with their positions in the block, signs and right-hand sides.

    The upper limits of rows that have two come second, as `<name>_upper`.
    """
    name, filled = plain(rows.name, "rows"), ragged.lengths(rows.ptr) > 0
    has_lower, has_upper = filled & np.isfinite(rows.lower), filled & np.isfinite(rows.upper)
    is_equation = rows.lower == rows.upper
    if len(at := np.flatnonzero(has_lower | has_upper)):
        signs = np.where(is_equation, "=", np.where(has_lower, ">=", "<="))[at]
        kept = rows if len(at) == len(rows) else rows.take(at)
        yield replace(kept, name=name), at, signs, np.where(has_lower, rows.lower, rows.upper)[at]
    if len(at := np.flatnonzero(has_lower & has_upper & ~is_equation)):
        yield replace(rows.take(at), name=f"{name}_upper"), at, np.full(len(at), "<="), rows.upper[at]


def signed_rows(program: Program) -> tuple[Rows, Array, Array]:
    """All of a portable program's rows, each with one sign and one right-hand side."""
    blocks, _, signs, limits = zip(*(part for block in program.rows for part in one_sided(block)))
    return Rows.stack("", blocks), np.concatenate(signs), np.concatenate(limits)


def aimed(program: Program) -> tuple[Array, Array]:
    """The columns and coefficients of the model's own objective."""
    cols = np.flatnonzero(program.cost)
    return cols, (-1.0 if program.maximize else 1.0) * program.cost[cols]


def _without_zeros(rows: Rows) -> Rows:
    if rows.coefs.all():
        return rows
    kept = rows.coefs != 0
    return replace(rows, ptr=ragged.filtered(rows.ptr, kept), cols=rows.cols[kept], coefs=rows.coefs[kept])


def is_limited(rows: Rows) -> Array:
    return np.isfinite(rows.lower) | np.isfinite(rows.upper)


def _is_impossible(rows: Rows) -> bool:
    excludes_zero = (ragged.lengths(rows.ptr) == 0) & ((rows.lower > 0) | (rows.upper < 0))
    return bool((excludes_zero | (rows.lower == np.inf) | (rows.upper == -np.inf)).any())


def _refuse_nan(program: Program) -> None:
    """linopy would read it as zero, or drop the row."""
    if not (np.isfinite(program.cost).all() and np.isfinite(program.offset)):
        raise ValueError("the objective has a coefficient that is not a finite number")
    if np.isnan(program.lower).any() or np.isnan(program.upper).any():
        raise ValueError("a variable has a bound that is not a number")
    for rows in program.rows:
        if not np.isfinite(rows.coefs).all() or np.isnan(rows.lower).any() or np.isnan(rows.upper).any():
            raise ValueError(f"the rows '{rows.name}' have a coefficient or limit that is not a finite number")
